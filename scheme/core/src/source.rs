//! The one place where users' files are read and decoded.

use std::borrow::Cow;
use std::fmt::Display;
use std::io::Read;
use std::path::{Path, PathBuf};

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};

use crate::SchemeError;

/// The largest file, or inflated content of a file, that is read.
pub const MAX_FILE_BYTES: usize = 64 << 20;
const MAX_XML_NODES: u32 = 5_000_000;
const MAX_XML_DEPTH: usize = 200;
/// On one element. The parser compares each with all before it.
const MAX_XML_ATTRIBUTES: usize = 256;

#[derive(Clone, Debug)]
pub struct Source {
    /// What messages call it.
    pub name: String,
    pub bytes: Vec<u8>,
    /// Where it came from, if from a file.
    pub path: Option<PathBuf>,
}

/// More files, or folders of them, in which to look for types.
pub type Library = [PathBuf];

impl Source {
    pub fn new(name: impl Into<String>, bytes: impl Into<Vec<u8>>) -> Self {
        Self { name: name.into(), bytes: bytes.into(), path: None }
    }

    pub fn read(path: &Path) -> Result<Self, SchemeError> {
        let mut source = Self { name: path.display().to_string(), bytes: Vec::new(), path: Some(path.into()) };
        std::fs::File::open(path)
            .and_then(|file| file.take(MAX_FILE_BYTES as u64 + 1).read_to_end(&mut source.bytes))
            .map_err(|error| source.error("", format!("cannot be read: {error}")))?;
        source.check_size()?;
        Ok(source)
    }

    pub fn check_size(&self) -> Result<(), SchemeError> {
        match self.bytes.len() {
            ..=MAX_FILE_BYTES => Ok(()),
            _ => Err(self.error("", format!("it is larger than the limit of {} MiB", MAX_FILE_BYTES >> 20))),
        }
    }

    pub fn error(&self, place: impl Into<String>, cause: impl Display) -> SchemeError {
        SchemeError::new(&self.name, place, cause)
    }

    /// The file as `decode_text` reads it.
    pub fn text(&self) -> (String, Option<String>) {
        decode_text(&self.bytes)
    }
}

/// Decodes text as people save it, and ends its lines with `\n`. The second result is a warning if it had to guess.
///
/// A byte-order mark comes first, then the look of UTF-16, then valid UTF-8 (editors that save a file anew leave its
/// declaration alone), then an XML declaration, and last a guess among the Windows code pages.
pub fn decode_text(bytes: &[u8]) -> (String, Option<String>) {
    let known = marked(bytes).or_else(|| str::from_utf8(bytes).is_ok().then_some(UTF_8)).or_else(|| declared(bytes));
    let encoding = known.unwrap_or_else(|| guessed(bytes));
    let (text, _, damaged) = encoding.decode(bytes);
    let text = if text.contains('\r') { Cow::Owned(text.replace("\r\n", "\n").replace('\r', "\n")) } else { text };
    let name = encoding.name();
    let warning = match (known, damaged) {
        (_, true) => Some(format!("some bytes are not valid {name}, and were read as U+FFFD")),
        (None, _) => {
            Some(format!("the text is not UTF-8 and was read as {name}; save it as UTF-8 if names look wrong"))
        }
        _ => None,
    };
    (text.into_owned(), warning)
}

fn marked(bytes: &[u8]) -> Option<&'static Encoding> {
    Encoding::for_bom(bytes).map(|(encoding, _)| encoding).or(match *bytes {
        [1..=127, 0, 1..=127, 0, ..] => Some(UTF_16LE),
        [0, 1..=127, 0, 1..=127, ..] => Some(UTF_16BE),
        _ => None,
    })
}

fn declared(bytes: &[u8]) -> Option<&'static Encoding> {
    let head = String::from_utf8_lossy(&bytes[..bytes.len().min(200)]);
    let declaration = head.trim_start().strip_prefix("<?xml")?.split("?>").next()?;
    let label = declaration.split_once("encoding")?.1.split(['"', '\'']).nth(1)?;
    // The bytes have already shown that they are none of these.
    Encoding::for_label(label.as_bytes()).filter(|found| ![UTF_8, UTF_16LE, UTF_16BE].contains(found))
}

/// Cyrillic words are runs of high bytes, where Western ones have them singly among ASCII letters.
fn guessed(bytes: &[u8]) -> &'static Encoding {
    let is_letter = |byte: &u8| *byte >= 0xC0;
    let in_runs = bytes.windows(2).filter(|pair| pair.iter().all(is_letter)).count();
    let letters = bytes.iter().filter(|byte| is_letter(byte)).count();
    if 2 * in_runs > letters { encoding_rs::WINDOWS_1251 } else { encoding_rs::WINDOWS_1252 }
}

/// Parses decoded XML within limits on size and nesting. A DOCTYPE is allowed, but its DTD is never loaded.
pub fn parse_xml<'t>(file: &str, text: &'t str) -> Result<roxmltree::Document<'t>, SchemeError> {
    let line_at = |offset: usize| format!("line {}", text[..offset].matches('\n').count() + 1);
    check_markup(text).map_err(|(offset, cause)| SchemeError::new(file, line_at(offset), cause))?;
    let options = roxmltree::ParsingOptions { allow_dtd: true, nodes_limit: MAX_XML_NODES, ..Default::default() };
    roxmltree::Document::parse_with_options(text, options).map_err(|error| {
        use roxmltree::Error::{NodesLimitReached, UnclosedRootNode, UnexpectedEndOfStream};
        match error {
            NodesLimitReached => SchemeError::new(file, "", format!("the XML has more than {MAX_XML_NODES} nodes")),
            UnclosedRootNode | UnexpectedEndOfStream => {
                SchemeError::new(file, line_at(text.len()), "the XML is cut short")
            }
            _ => SchemeError::new(file, format!("line {}", error.pos().row), format!("bad XML: {error}")),
        }
    })
}

/// The parser recurses on elements, expands entities and keeps any number of attributes, so all are bounded first.
fn check_markup(text: &str) -> Result<(), (usize, String)> {
    let (mut depth, mut all_attributes, mut at) = (0usize, 0, 0);
    while let Some(found) = text[at..].find('<') {
        at += found;
        let rest = &text[at..];
        let opaque =
            [("<!--", "-->"), ("<![CDATA[", "]]>"), ("<?", "?>")].into_iter().find(|(open, _)| rest.starts_with(open));
        if let Some((open, close)) = opaque {
            at += rest[open.len()..].find(close).map_or(rest.len(), |end| open.len() + end);
            continue;
        }
        if rest.starts_with("<!ENTITY") {
            return Err((at, "XML entity declarations are not supported".into()));
        } else if rest.starts_with("</") {
            depth = depth.saturating_sub(1);
        } else if rest.starts_with("<!") {
            // A `<!--` in there is no comment to the parser, and would hide the rest of the file from this check.
            if head(rest, if rest.starts_with("<!DOCTYPE") { b"[>" } else { b">" }).0.ends_with('<') {
                return Err((at, "bad XML: a declaration has a '<' inside it".into()));
            }
        } else {
            let (tag, attributes) = head(rest, b">");
            depth += usize::from(!tag.ends_with("/>"));
            all_attributes += attributes;
            if attributes > MAX_XML_ATTRIBUTES {
                return Err((at, format!("an XML element has more than {MAX_XML_ATTRIBUTES} attributes")));
            } else if all_attributes > MAX_XML_NODES as usize {
                return Err((at, format!("the XML has more than {MAX_XML_NODES} attributes")));
            }
        }
        if depth > MAX_XML_DEPTH {
            return Err((at, format!("XML elements are nested more than {MAX_XML_DEPTH} deep")));
        }
        at += 1;
    }
    Ok(())
}

/// `markup` up to and with the first of `ends` outside quotes, or the next `<` if that comes sooner, and the number of
/// quoted values in that.
fn head<'t>(markup: &'t str, ends: &[u8]) -> (&'t str, usize) {
    let (mut quote, mut values) = (None, 0);
    for (at, byte) in markup.bytes().enumerate().skip(1) {
        match (quote, byte) {
            _ if byte == b'<' || quote.is_none() && ends.contains(&byte) => return (&markup[..=at], values),
            (None, b'"' | b'\'') => (quote, values) = (Some(byte), values + 1),
            (Some(open), _) if open == byte => quote = None,
            _ => {}
        }
    }
    (markup, values)
}
