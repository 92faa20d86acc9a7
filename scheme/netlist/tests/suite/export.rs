use crate::bench::{Bench, load};
use fbdsim_interp::image::{HintKind, Image, Setting};
use fbdsim_netlist::{Format, export, image_map, random};
use fbdsim_scheme::{Role, Scheme};
use rand::{Rng, SeedableRng, rngs::SmallRng};

fn through(scheme: &Scheme, format: Format) -> Scheme {
    load("export", export(scheme, format).unwrap().bytes)
}

#[test]
fn random_schemes_behave_the_same_as_images_and_as_text_again() {
    for seed in 0..150 {
        let scheme = load("random", random::runtime(seed));
        let image = through(&scheme, Format::Image);
        let text = through(&image, Format::Text);
        let traces = [scheme, image, text].map(|scheme| {
            let ports = |role| scheme.with_role(role).cloned().collect::<Vec<_>>();
            let (inputs, outputs) = (ports(Role::Input), ports(Role::Output));
            let (mut bench, mut rng, mut trace) = (Bench::new(scheme), SmallRng::seed_from_u64(seed), Vec::new());
            for _ in 0..40 {
                inputs.iter().for_each(|input| bench.set(&input.name, rng.random_range(-1..3)));
                bench.step(rng.random_range(0..20));
                trace.extend(outputs.iter().map(|output| bench.value(output)).chain(bench.storage()));
            }
            trace
        });
        assert!(traces[0] == traces[1] && traces[0] == traces[2], "seed {seed}");
    }
}

const WHOLE: &str = r#"dialect fbd-runtime i32
format 1

input `door switch` pin 3 "Дверь \"1\""
parameter limit "Limit" = 5 in 0..9 step 2 divider 0
open = !CMP(`door switch`, limit)
output lamp pin 2 = open
watch shown divider 2 = !open
alarm = EVENT(open, level: 1, flags: 0x4400)

project(name: "Gate", version: "1.2")
options(runtime: 10, port: 5000)
hint(event: 0, text: "Left open")
screen(background: 0x001F, period: 200)
draw_line(x2: 10, y2: 10, colour: 0xFFFF, width: 3, sine: 0.70710677, cosine: -1.0)
draw_text(condition: 1, when: open, value: -1, x1: 5, show: limit, font: 1, text: "%.0f")
"#;

#[test]
fn text_in_its_written_form_comes_back_unchanged() {
    assert_eq!(String::from_utf8(export(&load("a", WHOLE), Format::Text).unwrap().bytes).unwrap(), WHOLE);
}

#[test]
fn an_image_keeps_names_as_hints_and_captions_and_all_its_services() {
    let exported = export(&load("a", WHOLE), Format::Image).unwrap();
    let image = Image::parse(&exported.bytes).unwrap();
    assert!(exported.warnings.is_empty());
    assert_eq!(image.hint(HintKind::OutputPin, 2), Some(c"lamp"));
    assert_eq!(image.captions().map(|(_, text)| text).collect::<Vec<_>>(), [c"Limit", c"shown"]);
    let options = [Setting::Version, Setting::NetworkPort, Setting::Screens, Setting::Events, Setting::Length];
    assert_eq!(options.map(|option| image.option(option)), [10, 5000, 1, 1, exported.bytes.len() as i32]);
    let again = load("a", exported.bytes);
    assert_eq!(["door switch", "Дверь \"1\""].map(|name| &*again.signal(name).unwrap().name), ["in3", "in3"]);
    let text = String::from_utf8(export(&again, Format::Text).unwrap().bytes).unwrap();
    assert!(
        text.contains("sine: 0.70710677, cosine: -1.0") && text.contains("show: setpoint0, font: 1, text: \"%.0f\""),
        "{text}"
    );
}

#[test]
fn what_an_image_cannot_keep_is_warned_of() {
    let scheme = load("a", "dialect fbd-runtime i16\ninput größe = 4\noutput far pin 300 = größe");
    let warnings = export(&scheme, Format::Image).unwrap().warnings.join("\n");
    for part in ["lacks 'far'", "parts of 'größe'", "the default of 'größe'"] {
        assert!(warnings.contains(part), "{warnings}");
    }
}

#[test]
fn the_early_layout_is_exported_in_the_present_one() {
    let early = load("a", [0x02, 0x01, 0x00, 0x8A, 0x01, 0, 0, 0, 0, 0]);
    let image = export(&early, Format::Image).unwrap().bytes;
    assert!(!Image::parse(&image).unwrap().is_early());
    assert_eq!([early, load("a", image)].map(|scheme| Bench::new(scheme).run(1, 0, ["out0"])), [[[1]], [[1]]]);
}

#[test]
fn a_cfd_diagram_has_a_text_but_no_image() {
    let scheme = load("d.scheme", "dialect cfd\noutput q = 7");
    assert_eq!(Bench::new(through(&scheme, Format::Text)).run(1, 0, ["q"]), [[7]]);
    let refusal = image_map(&scheme).unwrap_err().to_string();
    assert_eq!(refusal, "d.scheme: only a plain fbd-runtime scheme has an image, and this one is CFD");
}
