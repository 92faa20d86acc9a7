//! Writes names and texts so that the lexer reads them back unchanged.

use super::lexer::{continues_word, starts_word};

pub(crate) fn quote_name(name: &str) -> String {
    if name.starts_with(starts_word) && name.chars().all(continues_word) { name.to_owned() } else { quoted(name, '`') }
}

pub(crate) fn quote_text(text: &str) -> String {
    quoted(text, '"')
}

fn quoted(text: &str, quote: char) -> String {
    let mut written = String::from(quote);
    for c in text.chars() {
        if c == quote || c == '\\' {
            written.extend(['\\', c]);
        } else if c.is_control() || matches!(c, '\u{2028}' | '\u{2029}') {
            written.extend(c.escape_default());
        } else {
            written.push(c);
        }
    }
    written.push(quote);
    written
}
