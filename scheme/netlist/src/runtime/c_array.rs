//! An image as the array of bytes in a `.c` or `.h` file.

use crate::message::error;
use fbdsim_scheme::SchemeError;
use std::fmt::Write;

/// The C text that declares the bytes of an image or a tape as an array called `name`.
pub fn write(image: &[u8], name: &str) -> String {
    let mut text = String::from("/* Written by fbdsim. */\n");
    // The original runtime reads screens as 16- and 32-bit words, in place.
    text += "#if defined(__GNUC__)\n__attribute__((aligned(4)))\n#endif\n";
    let _ = writeln!(text, "const unsigned char {name}[{}] = {{", image.len());
    for row in image.chunks(16) {
        let bytes: Vec<String> = row.iter().map(|byte| format!("0x{byte:02X},")).collect();
        let _ = writeln!(text, "    {}", bytes.join(" "));
    }
    text + "};\n"
}

/// Whether the text has an initialised array: `] ... = {`.
pub(crate) fn is_present(text: &str) -> bool {
    next_array(&mut Tokens::new(text)).is_some()
}

/// The bytes of the file's only array.
pub(crate) fn read(text: &str) -> Result<Vec<u8>, SchemeError> {
    let mut tokens = Tokens::new(text);
    let array = next_array(&mut tokens).ok_or_else(|| tokens.error("the file has no array of bytes"))?;
    let mut bytes = Vec::new();
    loop {
        let mut token = tokens.next().ok_or_else(|| tokens.error("the array's closing brace is missing"))?;
        if token == "}" {
            break;
        }
        let negative = token == "-";
        if negative {
            token = tokens.next().unwrap_or_default();
        }
        let value = integer(token).map(|value| if negative { -value } else { value });
        let byte = value.filter(|value| (-128..=255).contains(value));
        bytes.push(byte.ok_or_else(|| tokens.error(format!("expected a byte such as 0x8A, found '{token}'")))? as u8);
        match tokens.next() {
            Some(",") => {}
            Some("}") => break,
            Some(other) => return Err(tokens.error(format!("expected ',' or '}}', found '{other}'"))),
            None => return Err(tokens.error("the array's closing brace is missing")),
        }
    }
    if let Some(length) = array.length.filter(|&length| length != bytes.len() as i64) {
        let cause = format!("'{}' is declared with {length} bytes, but lists {}", array.name, bytes.len());
        return Err(tokens.error(cause));
    }
    match next_array(&mut tokens) {
        Some(other) => Err(tokens.error(format!(
            "the file has the arrays '{}' and '{}'; keep the image in a file of its own",
            array.name, other.name
        ))),
        None => Ok(bytes),
    }
}

struct Array<'a> {
    name: &'a str,
    length: Option<i64>,
}

/// Moves past the opening brace of the next initialised array.
fn next_array<'a>(tokens: &mut Tokens<'a>) -> Option<Array<'a>> {
    let (mut before, mut previous, mut declared) = ("", "", None);
    loop {
        let token = tokens.next()?;
        match token {
            "[" => declared = Some(Array { name: previous, length: None }),
            "]" if before == "[" => declared = declared.map(|array| Array { length: integer(previous), ..array }),
            "{" if previous == "=" && declared.is_some() => return declared,
            ";" | "{" => declared = None,
            _ => {}
        }
        (before, previous) = (previous, token);
    }
}

fn integer(token: &str) -> Option<i64> {
    let digits = token.trim_end_matches(['u', 'U', 'l', 'L']);
    let (digits, radix) = match digits.as_bytes() {
        [b'0', b'x' | b'X', ..] => (&digits[2..], 16),
        [b'0', b'b' | b'B', ..] => (&digits[2..], 2),
        [b'0', _, ..] => (digits, 8),
        _ => (digits, 10),
    };
    i64::from_str_radix(digits, radix).ok()
}

/// C's words, strings and single characters, without comments and preprocessor lines.
struct Tokens<'a> {
    text: &'a str,
    rest: &'a str,
    /// Where the latest token began.
    start: usize,
}

impl<'a> Tokens<'a> {
    fn new(text: &'a str) -> Self {
        Tokens { text, rest: text, start: 0 }
    }

    fn error(&self, cause: impl Into<String>) -> SchemeError {
        error(&format!("line {}", self.text[..self.start].matches('\n').count() + 1), cause.into())
    }

    fn next(&mut self) -> Option<&'a str> {
        loop {
            let rest = self.rest.trim_start_matches(|c: char| c.is_whitespace() || c == '\\');
            self.start = self.text.len() - rest.len();
            let first = rest.chars().next()?;
            let through = |from: usize, end: &str| rest[from..].find(end).map_or(rest.len(), |n| from + n + end.len());
            let is_word = |c: char| c.is_ascii_alphanumeric() || c == '_';
            // Inside an array a `#if` would choose between bytes, so it is a token there, which is then refused.
            let in_list = || self.text[..self.start].trim_end().ends_with([',', '{']);
            let (length, is_token) = match first {
                '/' if rest.starts_with("/*") => (through(2, "*/"), false),
                '/' if rest.starts_with("//") => (through(2, "\n"), false),
                '#' if !in_list() => (through(1, "\n"), false),
                '"' => (through(1, "\""), true),
                _ if is_word(first) => (rest.find(|c| !is_word(c)).unwrap_or(rest.len()), true),
                _ => (first.len_utf8(), true),
            };
            self.rest = &rest[length..];
            if is_token {
                return Some(&rest[..length]);
            }
        }
    }
}
