//! The CFD language: networks, order and registers.

use crate::bench::{Bench, example, load, refusal};
use fbdsim_tape::engine::Engine;

fn cfd(body: &str) -> Bench {
    Bench::text(&format!("dialect cfd\n{body}"))
}

#[test]
fn the_crossing_flashes_until_a_second_after_the_train() {
    let mut bench = Bench::new(example("crossing.scheme"));
    for (train, lamps) in
        [(0, [0, 0, 1]), (1, [1, 0, 0]), (1, [0, 1, 0]), (0, [1, 0, 0]), (0, [0, 1, 0]), (0, [0, 0, 1])]
    {
        bench.set("Train", train);
        assert_eq!(bench.run(2, 250, ["Left", "Right", "White"]), [lamps; 2]);
        assert_eq!(["LeftMode", "RightMode", "WhiteMode"].map(|mode| bench.get(mode)), [1; 3]);
    }
}

#[test]
fn a_loop_runs_from_left_to_right() {
    let run = |a, b| cfd(&format!("A = ADD(B, 1) at {a}\nB = MUL(A, 2) at {b}")).run(3, 1, ["A", "B"]);
    assert_eq!(run(-5, 20), [[1, 2], [3, 6], [7, 14]]);
    assert_eq!(run(20, 10), [[1, 0], [3, 2], [7, 6]]);
}

#[test]
fn a_tie_in_a_loop_names_both_blocks_and_runs_as_written() {
    let mut bench = cfd("B = MUL(A, 2) at 7\nA = ADD(B, 1) at 7\nC = BUFFER(A) at 7\nD = ADD(MUL(D, 2), 1)");
    assert_eq!(bench.run(2, 1, ["A", "B", "D"]), [[1, 0, 1], [3, 2, 3]]);
    assert_eq!(bench.scheme.warnings.len(), 1);
    assert!(bench.scheme.warnings[0].starts_with("line 2: 'B' and 'A' are in one loop at the same x (7)"));
}

#[test]
fn outside_a_loop_position_does_not_matter() {
    let mut bench =
        cfd("output last = ADD(copy, 1) at 0\ncopy = count\ncount = ADD(count, feed) at 5\nfeed = BUFFER(10) at 9");
    assert_eq!(bench.run(2, 1, ["last"]), [[11], [21]]);
}

#[test]
fn networks_start_at_zero_even_behind_an_inverted_output() {
    assert_eq!(cfd("a = BUFFER(b) at 1\nb = !BUFFER(a) at 2").run(2, 1, ["a", "b"]), [[0, 1], [1, 0]]);
    assert_eq!(cfd("a = BUFFER(!b) at 1\nb = BUFFER(a) at 2").run(2, 1, ["a", "b"]), [[1, 1], [0, 0]]);
}

#[test]
fn memory_holds_the_value_before_the_outputs_inversion() {
    let mut bench = cfd("input s = 1\nq = !RS(s)\nsum = !ADD(65535, 1)\ncarry = sum.C\nnone = !ADD(1, 2).c");
    assert_eq!(bench.run(1, 1, ["q", "sum", "carry", "none"]), [[0, 1, 1, 1]]);
    bench.set("s", 0);
    assert_eq!(bench.run(2, 1, ["q"]), [[0], [0]]);
}

#[test]
fn writing_reset_shows_that_cycle_and_then_starts_afresh() {
    let mut bench =
        cfd("output n = ADD(n, 1)\noutput Reset = EQ(n, 3)\noutput first = PowerOnDetect\noutput edge = RISE(1)");
    let cycles = [[1, 1, 1], [2, 0, 0], [3, 0, 0]];
    assert_eq!(bench.run(7, 1, ["n", "first", "edge"]), [&cycles[..], &cycles, &cycles[..1]].concat());
    bench.engine.restart();
    assert_eq!(bench.run(3, 1, ["n", "first", "edge"]), cycles);
}

#[test]
fn an_input_called_reset_is_an_ordinary_register() {
    assert_eq!(
        cfd("input Reset = 1, PowerOnDetect\noutput n = ADD(n, Reset)").run(2, 1, ["n", "PowerOnDetect"]),
        [[1, 1], [2, 0]]
    );
}

#[test]
fn elapsed_time_neither_wraps_nor_loses_fractions_of_a_millisecond() {
    let mut bench = cfd("input period = 7\non = DELAY_ON(1, 65535)\nfixed = PWM(1, 7, 1)\nfree = PWM(1, period, 1)");
    bench.step(0);
    assert_eq!(bench.run(2, 7 << 40, ["on", "fixed", "free"]), [[1; 3]; 2]);
    let highs = (0..28).map(|_| bench.engine.step(250).map(|()| bench.get("fixed") + bench.get("free")).unwrap());
    assert_eq!(highs.collect::<Vec<_>>(), [&[2; 3][..], &[0; 24], &[2]].concat());
}

#[test]
fn each_mistake_is_refused_by_name() {
    for (body, message) in [
        ("a = 1\na = NOT(0)", "d: line 3, column 1: network 'a' has two sources: line 2 and line 3"),
        ("input a\na = 1", "network 'a' has two sources"),
        ("output a = 1\noutput a = 2", "register 'a' has two sources, and may have one writer"),
        ("PowerOnDetect = 1", "network 'PowerOnDetect' has two sources"),
        (
            "flash = 1\noutput a = Flash",
            "'Flash' has no source: no network, register or constant has that name; did you mean 'flash'?",
        ),
        ("a = b\nb = !a", "has no source"),
        ("a = ADD(65536, 1)", "the constant 65536 is outside 0..65535"),
        ("constant A = -1", "the constant -1 is outside 0..65535"),
        ("a = TON(1, 2)", "CFD has no block 'TON'"),
        ("a = ADD(1, 2)\nb = a.REM", "ADD has no output 'REM'; it has Q, C"),
        ("input a\nb = a.Q", "this is no block"),
        ("watch a = 1", "CFD has no watch points"),
    ] {
        let found = refusal("d", format!("dialect cfd\n{body}"));
        assert!(found.contains(message), "{body}: {found}");
    }
}

#[test]
fn random_diagrams_load_and_draw() {
    for seed in 0..200 {
        let scheme = load("random", fbdsim_netlist::random::cfd(seed));
        let diagram = &scheme.diagrams[0];
        for wire in &diagram.wires {
            assert!(
                wire.from.1 < diagram.nodes[wire.from.0].outputs.len()
                    && wire.to.1 < diagram.nodes[wire.to.0].inputs.len()
            );
        }
    }
}
