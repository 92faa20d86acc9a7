//! Editor files of our own making.

use crate::bench::{Bench, load, refusal};
use fbdsim_netlist::{Format, export};
use std::io::Write;

pub fn packed(xml: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::ZlibEncoder::new(b"XMZ".to_vec(), flate2::Compression::fast());
    encoder.write_all(xml).unwrap();
    encoder.finish().unwrap()
}

fn element(code: i32, name: &str, inputs: &[&str], rest: &str) -> String {
    let inputs: String =
        inputs.iter().enumerate().rev().map(|(k, net)| format!("<input number=\"{k}\">{net}</input>")).collect();
    format!("<element typeId=\"{code}\"><name>{name}</name>{inputs}<output>net {name}</output>{rest}</element>")
}

fn file(elements: &[String]) -> Vec<u8> {
    let xml = format!(
        "<?xml version=\"1.0\" encoding=\"WINDOWS-1251\"?><fbd><fbd_schema><parameters><signalsize>1</signalsize>\
         <indexsize>0</indexsize></parameters>{}</fbd_schema><undobuffer><fbd_schema/></undobuffer></fbd>",
        elements.concat()
    );
    packed(&encoding_rs::WINDOWS_1251.encode(&xml).0)
}

pub fn sample() -> Vec<u8> {
    file(&[
        element(-2, "note", &[], "<anything/>"),
        element(1, "A", &[], "<model>1</model><parameter1>30</parameter1>"),
        element(1, "B", &[], "<model>1</model>"),
        element(
            1,
            "S",
            &[],
            "<model>3</model><parameter1>4</parameter1><parameter3>9</parameter3><text>Уставка</text>",
        ),
        element(9, "less", &["net A", "net S"], ""),
        element(0, "P", &["net less"], ""),
        element(0, "Q", &["net B"], "<inverted>-1</inverted>"),
    ])
}

#[test]
fn pins_that_share_a_number_are_simulated_by_name_and_renumbered_on_export() {
    let scheme = load("a", sample());
    let exported = export(&scheme, Format::Image).unwrap();
    assert!(scheme.warnings.is_empty());
    assert_eq!(
        exported.warnings[..2],
        [
            "'A' and 'B' clash on input pin 0; renumbered 'B' to pin 1",
            "'P' and 'Q' clash on output pin 0; renumbered 'Q' to pin 1"
        ]
    );
    assert_eq!(Bench::new(scheme).run(1, 0, ["P", "Q", "Уставка"]), [[26, 1, 4]]);
    let mut image = Bench::new(load("a", exported.bytes));
    image.set("B", 1);
    assert_eq!(image.run(1, 0, ["P", "Q", "Уставка"]), [[-4, 0, 4]]);
}

#[test]
fn what_is_not_known_of_the_format_is_refused_by_name() {
    let one = || element(1, "one", &[], "");
    for (elements, message) in [
        (vec![element(32, "G", &[], "")], "a: element G: GEN (typeId 32) is not supported"),
        (vec![element(77, "G", &[], "")], "(typeId 77) is not supported"),
        (vec![element(1, "V", &[], "<model>2</model>")], "model 2 (a network variable) is not supported"),
        (vec![element(1, "C", &[], "<parameter4>1</parameter4>")], "<parameter4> is not supported"),
        (vec![element(1, "C", &[], "<parameter1>1,5</parameter1>")], "<parameter1> is '1,5'"),
        (vec![element(1, "C", &[], "<parameter1>70000</parameter1>")], "70000 does not fit"),
        (vec![one(), element(3, "G", &["net one"], "")], "element G: its input b is not wired"),
        (vec![element(2, "G", &["lost"], "")], "its input x is on net 'lost', which nothing drives"),
        (vec![one(), element(2, "G", &["net one"; 2], "")], "NOT has no input number '1'"),
        (vec![one(), one()], "net 'net one' has two sources"),
    ] {
        let found = refusal("a", file(&elements));
        assert!(found.contains(message), "{found}");
    }
}

#[test]
fn a_file_that_inflates_past_the_limit_is_refused() {
    assert!(refusal("a", packed(&vec![b' '; 65 << 20])).contains("inflates to more than the limit of 64 MiB"));
}
