//! Every CFD block against a plain statement of its rule, on random inputs.

use crate::bench::Bench;
use rand::{Rng, SeedableRng, rngs::SmallRng};

/// What a block can see: its inputs now and a cycle ago, the time, and what it has noted.
#[derive(Default)]
struct Cycle {
    x: [i64; 5],
    before: [i64; 5],
    /// The block's first output a cycle ago.
    q: i64,
    t: i64,
    rose_at: i64,
    /// When a timer that is still running began.
    began: Option<i64>,
}

impl Cycle {
    fn on(&self, pin: usize) -> bool {
        self.x[pin] != 0
    }

    fn rises(&self, pin: usize) -> bool {
        self.on(pin) && self.before[pin] == 0
    }

    fn falls(&self, pin: usize) -> bool {
        !self.on(pin) && self.before[pin] != 0
    }

    fn timer(&mut self, starts: bool) -> bool {
        self.began = if starts { Some(self.t) } else { self.began }.filter(|began| self.t - began < self.x[1]);
        self.began.is_some()
    }
}

fn expected(block: &str, c: &mut Cycle) -> Vec<i64> {
    let [x, y, z, u, v] = c.x;
    let truth = |holds: bool| vec![holds.into()];
    match block {
        "NOT" => truth(!c.on(0)),
        "AND" => truth(c.on(0) && c.on(1)),
        "OR" => truth(c.on(0) || c.on(1)),
        "XOR" => truth(c.on(0) != c.on(1)),
        "BIT_NOT" => vec![65535 - x],
        "BIT_AND" => vec![x & y],
        "BIT_OR" => vec![x | y],
        "BIT_XOR" => vec![x ^ y],
        "SHL" | "SHR" | "BIT_GET" if y > 15 => vec![0],
        "SHL" => vec![x << y],
        "SHR" => vec![x >> y],
        "ROL" => vec![(x as u16).rotate_left(y as u32).into()],
        "ROR" => vec![(x as u16).rotate_right(y as u32).into()],
        "BIT_GET" => vec![x >> y & 1],
        "BIT_SET" if y > 15 => vec![x],
        "BIT_SET" => vec![x & !(1 << y) | i64::from(z != 0) << y],
        "SPLIT" => vec![x / 256, x % 256],
        "JOIN" => vec![x % 256 * 256 + y % 256],
        "ADD" => vec![x + y, (x + y > 65535).into()],
        "SUB" => vec![x - y, (x < y).into()],
        "MUL" => vec![x * y, x * y / 65536],
        "DIV" if y == 0 => vec![0, 0],
        "DIV" => vec![x / y, x % y],
        "MIN" => vec![x.min(y)],
        "MAX" => vec![x.max(y)],
        "EQ" => truth(x == y),
        "NE" => truth(x != y),
        "LT" => truth(x < y),
        "LE" => truth(x <= y),
        "GT" => truth(x > y),
        "GE" => truth(x >= y),
        "IN_RANGE" => truth(y <= x && x <= z),
        "MAP" if y == z => vec![u],
        "MAP" => vec![u + (x.clamp(y.min(z), y.max(z)) - y) * (v - u) / (z - y)],
        "SWITCH" => vec![if c.on(0) { z } else { y }],
        "MUX" => vec![c.x[1..].get(x as usize).copied().unwrap_or(0)],
        "DEMUX" => (0..16).map(|k| if k == x { y } else { 0 }).collect(),
        "RS" => truth(!c.on(1) && (c.on(0) || c.q != 0)),
        "D" => vec![if c.rises(1) { x } else { c.q }],
        "LATCH" => vec![if c.on(1) { x } else { c.q }],
        "TOGGLE" => truth(!c.on(1) && c.rises(0) != (c.q != 0)),
        "RISE" => truth(c.rises(0)),
        "FALL" => truth(c.falls(0)),
        "CHANGE" => truth(x != c.before[0]),
        "COUNTER" if c.on(2) => vec![0],
        "COUNTER" => vec![c.q + i64::from(c.rises(0)) - i64::from(c.rises(1))],
        "DELAY_ON" => truth(c.on(0) && c.t - c.rose_at >= y),
        "DELAY_OFF" => truth(c.timer(c.falls(0)) || c.on(0)),
        "PULSE" => truth(c.timer(c.rises(0) && c.q == 0)),
        "PWM" => truth(c.on(0) && y > 0 && (c.t - c.rose_at) % y < z),
        "BUFFER" => vec![x],
        "DELAY" => vec![c.before[0]],
        _ => unreachable!("{block}"),
    }
}

#[test]
fn every_block_follows_its_rule() {
    let demux: Vec<String> = (0..16).map(|k| format!("Q{k}")).collect();
    let families = [
        ("NOT BIT_NOT RISE FALL CHANGE BUFFER DELAY", "X", "Q"),
        ("AND OR XOR BIT_AND BIT_OR BIT_XOR MIN MAX EQ NE LT LE GT GE", "X Y", "Q"),
        ("SHL SHR ROL ROR BIT_GET", "X N", "Q"),
        ("DELAY_ON DELAY_OFF PULSE", "X T", "Q"),
        ("BIT_SET", "X N V", "Q"),
        ("SPLIT", "X", "HI LO"),
        ("JOIN", "HI LO", "Q"),
        ("ADD SUB", "X Y", "Q C"),
        ("MUL", "X Y", "Q HI"),
        ("DIV", "X Y", "Q REM"),
        ("IN_RANGE", "X LO HI", "Q"),
        ("MAP", "X X0 X1 Y0 Y1", "Q"),
        ("SWITCH", "S X0 X1", "Q"),
        ("MUX", "S X0 X1 X2 X3", "Q"),
        ("DEMUX", "S X", &demux.join(" ")),
        ("RS", "S R", "Q"),
        ("D", "D C", "Q"),
        ("LATCH", "D E", "Q"),
        ("TOGGLE", "C R", "Q"),
        ("COUNTER", "UP DOWN R", "Q"),
        ("PWM", "E PERIOD HIGH", "Q"),
    ];
    let rng = &mut SmallRng::seed_from_u64(0);
    for (blocks, inputs, outputs) in families {
        let wires: Vec<String> = inputs.split(' ').enumerate().map(|(k, pin)| format!("{pin}: x{k}")).collect();
        for block in blocks.split(' ') {
            let mut bench =
                Bench::text(&format!("dialect cfd\ninput x0, x1, x2, x3, x4\nb = {block}({})", wires.join(", ")));
            let mut cycle = Cycle::default();
            for step in 0..3000 {
                cycle.before = cycle.x;
                for (k, x) in cycle.x.iter_mut().enumerate() {
                    if rng.random_bool(0.3) {
                        let choices = [
                            0,
                            0,
                            1,
                            65535,
                            rng.random_range(0..18),
                            rng.random_range(0..18),
                            rng.random_range(0..65536),
                        ];
                        *x = choices[rng.random_range(..choices.len())];
                        bench.set(&format!("x{k}"), *x);
                    }
                }
                let dt = rng.random_range(0..4);
                cycle.t += dt;
                cycle.rose_at = if cycle.rises(0) { cycle.t } else { cycle.rose_at };
                bench.step(dt);
                let wanted: Vec<i64> = expected(block, &mut cycle).iter().map(|value| value & 65535).collect();
                let found: Vec<i64> = outputs.split(' ').map(|pin| bench.get(&format!("b.{pin}"))).collect();
                assert_eq!(found, wanted, "{block} of {:?} in step {step}", cycle.x);
                cycle.q = wanted[0];
            }
        }
    }
}
