//! What every fbdsim front end produces: a tape with its signals, places and warnings.
