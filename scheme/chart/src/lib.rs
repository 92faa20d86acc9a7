//! The event-driven front end of fbdsim: charts and IEC 61499 types.
