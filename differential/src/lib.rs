//! Runs the engines of fbdsim against each other on random programs.
