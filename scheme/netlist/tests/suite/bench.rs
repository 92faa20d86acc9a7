//! One instance of a scheme on the tape interpreter, driven by name.

use fbdsim_scheme::{Scheme, Signal, Source};
use fbdsim_tape::engine::{Config, Engine, Interpreter};

pub fn load(name: &str, bytes: impl Into<Vec<u8>>) -> Scheme {
    fbdsim_netlist::load(&Source::new(name, bytes)).unwrap_or_else(|error| panic!("{error}"))
}

pub fn refusal(name: &str, bytes: impl Into<Vec<u8>>) -> String {
    fbdsim_netlist::load(&Source::new(name, bytes)).map(drop).expect_err("it should be refused").to_string()
}

pub fn example(name: &str) -> Scheme {
    load(name, std::fs::read(format!("{}/../../examples/{name}", env!("CARGO_MANIFEST_DIR"))).unwrap())
}

pub struct Bench {
    pub scheme: Scheme,
    pub engine: Interpreter,
}

impl Bench {
    pub fn new(scheme: Scheme) -> Self {
        let engine = Interpreter::new(&scheme.tape, Config { threads: Some(1), ..Config::new(1) }).unwrap();
        Bench { scheme, engine }
    }

    pub fn text(text: &str) -> Self {
        Bench::new(load("test.scheme", text))
    }

    pub fn set(&mut self, name: &str, value: i64) {
        let signal = self.scheme.signal(name).unwrap();
        self.engine.fill(signal.cell, signal.ty.wrap(value as u64));
    }

    pub fn step(&mut self, milliseconds: i64) {
        self.engine.step(milliseconds * 1000).unwrap();
    }

    pub fn value(&self, signal: &Signal) -> i64 {
        signal.ty.extend(self.engine.get(signal.cell, 0))
    }

    pub fn get(&self, name: &str) -> i64 {
        self.value(self.scheme.signal(name).unwrap())
    }

    pub fn storage(&self) -> Vec<i64> {
        self.scheme.storage.iter().map(|cell| self.value(cell)).collect()
    }

    /// The values of `names` after each of `steps` steps.
    pub fn run<const N: usize>(&mut self, steps: usize, milliseconds: i64, names: [&str; N]) -> Vec<[i64; N]> {
        let rows = (0..steps).map(|_| {
            self.step(milliseconds);
            names.map(|name| self.get(name))
        });
        rows.collect()
    }
}
