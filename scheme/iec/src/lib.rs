//! The IEC 61131-3 front end of fbdsim: Structured Text and PLCopen XML.
