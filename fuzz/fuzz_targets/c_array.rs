#![no_main]

fbdsim_fuzz::text_target!(c_arrays, |text| fbdsim_fuzz::check_netlist("input.c", text));
