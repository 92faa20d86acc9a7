//! The text form, and through it the verifier.

use fbdsim_tape::{Builder, Invalid, MAX_DEPTH, Tape};

#[test]
fn a_tape_prints_as_the_text_that_it_was_read_from() {
    let text = r#"tape 1
budget 9
site loop_limit "a \qquoted\q\nplace \\n"
mark "" "taken"
s0: retained i16 valid -5 5 = -1
s1: table f32 [3] = 0.1 -inf
s2: state f32 [2]
v0: u32 = const 1
v1: f32 = load s1 v0
v2: bool = le v1 v1
if v2 {
  store s2 v0 v1
  probe v2 0
} else {
  loop {
    v3: f32 = sqrt v1
    fault v2 0
  } while v2 0
}
"#;
    let tape: Tape = text.parse().unwrap();
    assert_eq!(tape.sites[0].place, "a \"quoted\"\nplace \\n");
    assert_eq!(tape.to_string(), text);
}

#[test]
fn a_tape_prints_as_the_earliest_version_that_has_its_operations() {
    for (operation, version) in
        [("sin v0", 1), ("pow v0 v0", 1), ("sin_v2 v0", 2), ("pow_v2 v0 v0", 2), ("mul_add v0 v0 v0", 2)]
    {
        let code = format!("budget 9\nv0: f64 = const 0.5\nv1: f64 = {operation}\n");
        let tape: Tape = format!("tape 2\n{code}").parse().unwrap();
        assert_eq!(tape.to_string(), format!("tape {version}\n{code}"));
    }
}

#[test]
fn text_of_a_later_version_is_refused() {
    let message = "tape 3".parse::<Tape>().unwrap_err().to_string();
    assert!(message.contains("up to `tape 2`"), "{message}");
}

#[test]
fn an_unsound_tape_is_refused_with_the_cause() {
    for (code, cause) in [
        ("b: i16 = const 1\nc: i8 = add a b", "v2 is i16"),
        ("if yes {\nb: i8 = const 1\n}\nstore s b", "v2 is not in scope"),
        ("if a {\n}", "v0 is i8"),
        ("b: i8 = sqrt a", "sqrt"),
        ("b: i8 = mul_add a a a", "mul_add"),
        ("b: i8 = load t", "load s1"),
        ("i: u32 = const 0\nstore t i a", "the slot is table"),
        ("fault yes 0", "fault v1 0"),
        ("b: i8 = const 200", "`200` is not a value of type i8"),
        ("b: i8 = frob a", "`frob` is not an operation"),
        ("loop {", "left open"),
        ("big: state u64 [4000000000]", "bytes of state"),
        ("big: table f32 [4294967295] = 1", "bytes of state"),
    ] {
        let text = format!("tape 1\ns: state i8\nt: table i8 [1] = 1\na: i8 = const 1\nyes: bool = const 1\n{code}");
        let message = text.parse::<Tape>().unwrap_err().to_string();
        assert!(message.contains(cause), "{code}: {message}");
    }
}

#[test]
fn nesting_far_past_the_limit_is_refused_without_overflowing_the_stack() {
    let mut b = Builder::new();
    let yes = b.boolean(true);
    (0..1000 * MAX_DEPTH).for_each(|_| b.begin_if(yes));
    (0..1000 * MAX_DEPTH).for_each(|_| b.end_if());
    assert_eq!(b.finish(), Err(Invalid::TooDeep));
}
