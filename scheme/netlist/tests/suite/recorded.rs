//! The cases recorded from the original runtime.

use crate::bench::{Bench, load};
use fbdsim_cases::{Json, at, folder, read, unhex};
use fbdsim_interp::image::{Drawing, Host, Image, Runtime, Start};
use fbdsim_netlist::{Format, export};
use fbdsim_scheme::{NodeKind, Scheme};
use std::path::Path;

fn scheme_of(case: &Json, folder: &Path) -> Scheme {
    match case["file"].as_str() {
        Some(file) => load(file, std::fs::read(folder.join(file)).unwrap()),
        None => load(case["name"].as_str().unwrap(), unhex(case["image"].as_str().unwrap())),
    }
}

fn replay(case: &Json, scheme: Scheme) {
    let mut bench = Bench::new(scheme);
    let ports = |key: &str, prefix: &str| -> Vec<(String, &Json)> {
        let name = |key: &String| if key.parse::<i32>().is_ok() { format!("{prefix}{key}") } else { key.clone() };
        case[key].as_object().unwrap().iter().map(|(key, series)| (name(key), series)).collect()
    };
    let (inputs, mut outputs) = (ports("inputs", "in"), ports("outputs", "out"));
    outputs
        .extend(case["watch"].as_array().unwrap().iter().enumerate().map(|(k, series)| (format!("watch{k}"), series)));
    let tolerance = case["tolerance"].as_i64().unwrap_or(0);
    for step in 0..case["steps"].as_u64().unwrap() {
        inputs.iter().for_each(|(name, series)| bench.set(name, at(series, step).as_i64().unwrap()));
        bench.step(at(&case["dt"], step).as_i64().unwrap());
        for (name, series) in &outputs {
            let (found, expected) = (bench.get(name), at(series, step).as_i64().unwrap());
            assert!(
                (found - expected).abs() <= tolerance,
                "{}, step {step}: {name} is {found}, not {expected}",
                case["name"]
            );
        }
    }
    assert_eq!(Json::from(bench.storage()), case["storage"], "the cells of {}", case["name"]);
}

/// Replays every case on its scheme after exporting and loading that in each of `formats` in turn.
fn replay_all(formats: &[Format]) {
    let Some(folder) = folder("fbd-runtime") else { return };
    for case in ["real.jsonl", "generated.jsonl"].iter().flat_map(|file| read(&folder.join(file))) {
        let exported = |scheme: Scheme, &format| load("export", export(&scheme, format).unwrap().bytes);
        replay(&case, formats.iter().fold(scheme_of(&case, &folder), exported));
    }
}

#[test]
fn every_case_gives_its_recorded_outputs_and_cells() {
    replay_all(&[]);
}

#[test]
fn every_case_still_does_after_export_as_text() {
    replay_all(&[Format::Text]);
}

#[test]
fn every_case_still_does_after_export_as_text_and_then_as_a_c_array() {
    replay_all(&[Format::Text, Format::CArray]);
}

#[test]
fn the_sun_is_within_15_hundredths_of_a_degree_of_the_record() {
    let Some(folder) = folder("fbd-runtime") else { return };
    for case in read(&folder.join("sun.jsonl")) {
        let (latitude, longitude) = (&case["latitude"], &case["longitude"]);
        let mut bench = Bench::text(&format!("dialect fbd-runtime i32\noutput sun = MFUN(6, {latitude}, {longitude})"));
        bench.step(0);
        for (pin, value) in case["pins"].as_object().unwrap().iter().filter(|(pin, _)| *pin != "26") {
            bench.set(&format!("in{pin}"), value.as_i64().unwrap());
        }
        bench.set("time_zone", case["zone_minutes"].as_i64().unwrap());
        bench.step(0);
        assert!(
            (bench.get("sun") - case["elevation"].as_i64().unwrap()).abs() <= 15,
            "{} for {case}",
            bench.get("sun")
        );
    }
}

/// Notes what is drawn.
struct Display(Vec<String>);

impl Host for Display {
    fn pin(&mut self, pin: i32) -> i32 {
        pin
    }

    fn set_pin(&mut self, _: i32, _: i32) {}

    fn draw(&mut self, drawing: Drawing<'_>) {
        self.0.push(format!("{drawing:?}"));
    }
}

/// The project, hints, captions and screens of a scheme's image, after a few steps.
fn appearance(scheme: &Scheme) -> Vec<String> {
    let bytes = export(scheme, Format::Image).unwrap().bytes;
    let image = Image::parse(&bytes).unwrap();
    let mut seen: Vec<String> = image.hints().map(|hint| format!("{hint:?}")).collect();
    seen.sort();
    seen.extend(image.captions().map(|(_, text)| format!("{text:?}")).chain([format!("{:?}", image.project())]));
    let (mut memory, mut display) = (vec![0; Runtime::memory_needed(&image)], Display(seen));
    let mut runtime = Runtime::start(&image, &mut memory, Start::Cold, &mut display).unwrap();
    (0..5).for_each(|_| runtime.step(100, &mut display));
    (0..image.screen_count()).for_each(|screen| runtime.draw_screen(screen, &mut display));
    display.0
}

#[test]
fn every_real_file_loads_and_keeps_its_texts_and_screens_as_text() {
    let Some(folder) = folder("fbd-runtime") else { return };
    let entries = ["editor", "images"].iter().flat_map(|name| folder.join(name).read_dir().unwrap());
    let files = entries.map(|entry| entry.unwrap().path());
    let files = files.map(|path| load(&path.to_string_lossy(), std::fs::read(&path).unwrap()));
    for scheme in files.chain(read(&folder.join("services.jsonl")).iter().map(|case| scheme_of(case, &folder))) {
        let text = load("text", export(&scheme, Format::Text).unwrap().bytes);
        assert_eq!(appearance(&text), appearance(&scheme), "{}", scheme.name);
    }
}

#[test]
fn the_early_image_behaves_as_the_editor_file_of_the_same_scheme() {
    let Some(folder) = folder("fbd-runtime") else { return };
    let [image, editor] = ["images/early-layout.fbdbin", "editor/generator.fbd"]
        .map(|file| Bench::new(load(file, std::fs::read(folder.join(file)).unwrap())).run(200, 50, ["out0", "out1"]));
    assert!(image.contains(&[0, 1]) && image.contains(&[1, 0]));
    assert_eq!(image, editor);
}

#[test]
fn every_wire_of_the_real_editor_files_finds_its_route() {
    let Some(folder) = folder("fbd-runtime") else { return };
    for entry in folder.join("editor").read_dir().unwrap() {
        let path = entry.unwrap().path();
        let scheme = load("file", std::fs::read(&path).unwrap());
        let diagram = &scheme.diagrams[0];
        assert!(diagram.nodes.iter().any(|node| node.kind == NodeKind::Comment));
        for wire in &diagram.wires {
            assert!(!wire.route.is_empty(), "{}: {}", path.display(), diagram.nodes[wire.to.0].place);
        }
    }
}
