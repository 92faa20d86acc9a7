//! Real projects, and what the reference compiler made of them.

use fbdsim_cases::Json;
use fbdsim_iec::{Options, load, recognises};
use fbdsim_scheme::Source;

use crate::bench::{Bench, choosing};

fn mismatch(case: &Json, mut bench: Bench) -> Option<String> {
    let series = |side: &str| case[side].as_object().unwrap();
    for step in 0..case["steps"].as_u64().unwrap() {
        for (name, values) in series("inputs") {
            bench.set(name, fbdsim_cases::at(values, step).as_f64().unwrap());
        }
        bench.step(case["dt"].as_i64().unwrap());
        for (name, values) in series("outputs") {
            let (got, want) = (bench.get(name), fbdsim_cases::at(values, step).as_f64().unwrap());
            let is_real = bench.scheme.signal(name).unwrap().ty.is_float();
            let tolerance = case["tolerance"].as_f64().filter(|_| is_real).unwrap_or(0.0);
            if got.is_nan() || (got - want).abs() > tolerance * want.abs().max(1.0) {
                return Some(format!("step {step}: {name} is {got}, not {want}"));
            }
        }
    }
    None
}

/// Each case with its bench, or with why it did not load.
fn cases() -> Vec<(Json, Result<Bench, String>)> {
    let Some(folder) = fbdsim_cases::folder("plcopen") else { return Vec::new() };
    let with_bench = |case: Json| {
        let source = Source::read(&folder.join(case["file"].as_str().unwrap())).unwrap();
        assert!(recognises(&source));
        let scheme = load(&source, &choosing(case["pou"].as_str().unwrap()));
        (case, scheme.map(Bench::of).map_err(|error| error.to_string()))
    };
    fbdsim_cases::read(&folder.join("traces.jsonl")).into_iter().map(with_bench).collect()
}

#[test]
fn every_trace_is_reproduced() {
    let failure = |(case, bench): (Json, Result<Bench, String>)| {
        Some(format!("{}: {}", case["name"], bench.map_or_else(Some, |bench| mismatch(&case, bench))?))
    };
    let failures: Vec<_> = cases().into_iter().filter_map(failure).collect();
    assert!(failures.is_empty(), "{}", failures.join("\n"));
}

#[test]
fn a_trace_that_depends_on_position_comes_with_a_warning() {
    for (case, bench) in cases() {
        let warnings = bench.unwrap().scheme.warnings;
        println!("{} {} {warnings:?}", case["name"], case["depends"]);
        if case["depends"].as_array().is_some_and(|tags| tags.contains(&"position_order".into())) {
            assert!(warnings.iter().any(|it| it.contains("order of execution")), "{}", case["name"]);
        }
    }
}

#[test]
fn every_real_file_runs_or_is_refused_for_a_named_reason() {
    let Some(folder) = fbdsim_cases::folder("plcopen") else { return };
    for entry in folder.join("files").read_dir().unwrap() {
        let source = Source::read(&entry.unwrap().path()).unwrap();
        match load(&source, &Options::default()) {
            Ok(scheme) => println!("{} {:?}", source.name, scheme.warnings),
            Err(error) => println!("{error}"),
        }
    }
}
