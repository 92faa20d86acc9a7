#![no_main]

fbdsim_fuzz::text_target!(fbt_sets, fbdsim_fuzz::check_event_driven);
