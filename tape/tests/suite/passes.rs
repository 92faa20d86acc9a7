//! That passes improve what they are meant to. That they change no result is for the differential tests.

use fbdsim_tape::analysis::{Range, Varying, slot_ranges};
use fbdsim_tape::passes::{self, Knowledge};
use fbdsim_tape::{Slot, Tape, Type};

fn tape(code: &str) -> Tape {
    format!("tape 1\nsite loop_limit \"\"\n{code}").parse().unwrap()
}

const COUNTDOWN: &str =
    "left: state i32\non: input bool\nold: i32 = load left\nten: i32 = const 10\nzero: i32 = const 0
    preset: i32 = const 100\nless: i32 = sub old ten\naged: i32 = max less zero\nis_on: bool = load on
    new: i32 = select is_on aged preset\nstore left new";

#[test]
fn a_timer_with_a_small_preset_is_computed_in_bytes() {
    let tape = tape(COUNTDOWN);
    let ranges =
        slot_ranges(&tape, |slot| if slot == Slot(0) { Range::only(Type::I32, 0) } else { Range::full(Type::Bool) });
    assert_eq!(ranges[0], Range { low: 0, high: 100 });
    let narrowed = passes::narrow(&tape, &ranges, |_| true);
    let text = passes::tidy(&narrowed, Knowledge { ranges: Some(&ranges), unroll: false }).to_string();
    assert!(text.contains("i8 = max") && !text.contains("i32"), "{text}");
}

#[test]
fn a_loop_with_a_known_count_is_unrolled_and_folded() {
    let tape = tape(
        "out: state u8\ni: temporary u8\none: u8 = const 1\nfive: u8 = const 5
        loop {\na: u8 = load i\nb: u8 = add a one\nstore i b\nstore out b\nmore: bool = lt b five\n} while more 0",
    );
    let unrolled = passes::tidy(&passes::count_loops(&tape), Knowledge { ranges: None, unroll: true });
    assert!(unrolled.size() == 2 && unrolled.to_string().contains("const 5"), "{unrolled}");
}

#[test]
fn a_slot_varies_if_a_varying_input_reaches_it() {
    let tape = tape(COUNTDOWN);
    assert!(Varying::of(&tape, |slot| slot == Slot(1)).slot(Slot(0)));
    assert!(!Varying::of(&tape, |_| false).slot(Slot(0)));
}

#[test]
fn deploying_drops_what_no_port_depends_on() {
    let tape = tape(COUNTDOWN);
    assert_eq!(passes::deploy(&tape, &[Slot(0)]).state_bytes(), 5);
    let deployed = passes::deploy(&tape, &[Slot(1)]);
    assert_eq!((deployed.size(), deployed.state_bytes()), (0, 1));
}
