//! Lanes that disagree: few in a branch, few left in a loop, shared counters, and arrays that become tables.

use std::fmt::Write;

use fbdsim_tape::engine::{Config, Engine, Run};
use fbdsim_tape::{Cell, Slot, Tape};

use crate::{assert_same_state, engines};

fn run(engine: &mut dyn Engine, steps: usize) {
    engine.run(Run::new(steps, &[10]), &mut |_| true).unwrap();
}

fn check(text: &str) {
    let tape: Tape = text.parse().unwrap();
    for instances in [20, 333, 2100] {
        let mut all = engines(&tape, Config { threads: Some(1), ..Config::new(instances) });
        all.iter_mut().for_each(|engine| run(engine.as_mut(), 12));
        assert_same_state(&tape, &all);
    }
}

/// A number that looks random, and differs between instances and between scans.
const SCRAMBLED: &str = "
instance: u64 = instance
scan: u64 = scan
position: u64 = add instance scan
odd: u64 = const 11400714819323198485
product: u64 = mul position odd
shift: u64 = const 40
high: u64 = shr product shift
number: i32 = convert high
zero: i32 = const 0
one: i32 = const 1";

#[test]
fn arms_that_many_lanes_and_that_few_lanes_take_give_the_same_results() {
    let mut text = format!("tape 1\nsum: state f64\nflag: state bool\nlog: state i32 [4]\n{SCRAMBLED}\n");
    for one_in in [2, 9, 70, 500] {
        write!(
            text,
            "n: i32 = const {one_in}\n rest: i32 = rem number n\n taken: bool = eq rest zero
            if taken {{
              old: f64 = load sum\n real: f64 = convert number\n own: f64 = convert instance\n a: f64 = mul real own
              b: f64 = add a old\n c: f64 = sqrt b\n d: f64 = sub c old\n e: f64 = abs d\n store sum e
              was: bool = load flag\n less: bool = lt old e\n now: bool = xor was less\n store flag now
              five: i32 = const 5\n place: i32 = rem number five\n index: u32 = convert place
              if now {{\n count: i32 = load log index\n more: i32 = add count one\n store log index more\n }}
            }}\n"
        )
        .unwrap();
    }
    check(&text);
}

/// Inserts a number into a sorted array, as Structured Text's `WHILE` is written.
const INSERTION: &str = "
j: state i32
again: temporary bool
sorted: state i32 [40]
SCRAMBLED
start: i32 = const 39
no: bool = const 0
yes: bool = const 1
store j start
loop {
  store again no
  here: i32 = load j
  below: i32 = sub here one
  from: u32 = convert below
  neighbour: i32 = load sorted from
  has_room: bool = lt zero here
  is_greater: bool = lt number neighbour
  is_unset: bool = eq neighbour zero
  gives_way: bool = or is_greater is_unset
  moves: bool = and has_room gives_way
  if moves {
    to: u32 = convert here
    store sorted to neighbour
    store j below
    store again yes
  }
  repeat: bool = load again
} while repeat 0
last: i32 = load j
place: u32 = convert last
store sorted place number";

#[test]
fn lanes_that_leave_a_loop_at_different_times_keep_their_own_counts() {
    for budget in [1000, 33] {
        check(&format!(
            "tape 1\nbudget {budget}\nsite loop_limit \"loop\"{}",
            INSERTION.replace("SCRAMBLED", SCRAMBLED)
        ));
    }
}

#[test]
fn an_array_is_a_table_only_while_all_instances_hold_the_same() {
    let code = "four: i32 = const 4\n rest: i32 = rem number four\n index: u32 = convert rest
        entry: i16 = load curve index\n old: i16 = load sum\n new: i16 = add old entry\n store sum new";
    let tape: Tape =
        format!("tape 1\ncurve: state i16 [3] = 5 6 7\nsum: state i16{SCRAMBLED}\n{code}").parse().unwrap();
    let middle = Cell { slot: Slot(0), element: 1 };
    let different: Vec<u8> = (0..50i16).flat_map(i16::to_le_bytes).collect();
    type Change<'a> = &'a dyn Fn(&mut dyn Engine);
    let changes: [Change; 3] =
        [&|engine| engine.fill(middle, 100), &|engine| engine.write(middle, &different), &|engine| {
            engine.fill(middle, 9)
        }];
    for change in changes {
        let mut all = engines(&tape, Config::new(50));
        let actions: [Change; 5] = [&|_| {}, change, &|engine| engine.restart(), change, &|engine| engine.reset()];
        for action in actions {
            for engine in &mut all {
                action(engine.as_mut());
                run(engine.as_mut(), 20);
            }
            assert_same_state(&tape, &all);
        }
    }
}
