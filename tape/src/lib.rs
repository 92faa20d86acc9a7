//! One scan of a control program as a typed program: the form that all of fbdsim shares.
