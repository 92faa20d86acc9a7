//! Plants, measures and requirements around controllers, as one fbdsim tape.
