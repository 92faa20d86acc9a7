//! Requirements as text, such as `whenever start then motor within 2s after 1min`.

use std::str::FromStr;

use crate::error::{Error, refuse};
use crate::parse_duration;

const FORMS: &str = "the forms are: always C; never C; at end C; eventually C [within T]; whenever A then B within T; \
                     C stays on for T; C stays off for T";

/// Conditions are Structured Text, and durations microseconds.
#[derive(Clone, Debug, PartialEq)]
pub(super) enum Form {
    Always(String),
    Never(String),
    AtEnd(String),
    Eventually { condition: String, within: Option<i64> },
    Whenever { trigger: String, response: String, within: i64 },
    Stays { condition: String, on: bool, duration: i64 },
}

#[derive(Clone, Debug, PartialEq)]
pub(super) struct Rule {
    pub form: Form,
    /// The times from and up to which it applies.
    pub after: Option<i64>,
    pub until: Option<i64>,
}

impl FromStr for Rule {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let mut rest = text.trim();
        let mut clauses = [("after", None), ("until", None), ("within", None), ("for", None)];
        while let Some((clause, before, duration)) = clauses.iter_mut().find_map(|(word, clause)| {
            let (before, tail) = split_at_last(rest, word).filter(|_| clause.is_none())?;
            Some((clause, before, parse_duration(tail).ok().filter(|&duration| duration >= 0)?))
        }) {
            (*clause, rest) = (Some(duration), before.trim_end_matches([' ', ',']));
        }
        let [after, until, within, lasting] = clauses.map(|(_, duration)| duration);
        match form(rest, within, lasting) {
            Some(Form::AtEnd(_)) if after.or(until).is_some() => {
                refuse!("'{text}': 'at end' takes no 'after' or 'until'")
            }
            Some(form) => Ok(Self { form, after, until }),
            None => refuse!("'{text}' is not a requirement; {FORMS}"),
        }
    }
}

fn form(text: &str, within: Option<i64>, lasting: Option<i64>) -> Option<Form> {
    let after_word = |word: &str| {
        let (start, rest) = text.split_at_checked(word.len())?;
        (start.eq_ignore_ascii_case(word) && rest.starts_with([' ', '('])).then(|| rest.trim().to_owned())
    };
    if let Some(duration) = lasting {
        let (condition, level) = split_at_last(text, "stays").filter(|_| within.is_none())?;
        let on = ["off", "on"].iter().position(|known| level.eq_ignore_ascii_case(known))? == 1;
        return Some(Form::Stays { condition: condition.into(), on, duration });
    }
    if let Some(both) = after_word("whenever") {
        let (trigger, response) = split_at_last(&both, "then").or_else(|| split_at_outer_comma(&both))?;
        let trigger = trigger.trim_end_matches(',').into();
        return Some(Form::Whenever { trigger, response: response.into(), within: within? });
    }
    if let Some(condition) = after_word("eventually") {
        return Some(Form::Eventually { condition, within });
    }
    let plain = after_word("never").map(Form::Never).or_else(|| after_word("at end").map(Form::AtEnd));
    let plain = plain.unwrap_or_else(|| Form::Always(after_word("always").unwrap_or_else(|| text.into())));
    within.is_none().then_some(plain)
}

/// What stands before and after the last `word` that has spaces around it, in any letter case.
fn split_at_last<'a>(text: &'a str, word: &str) -> Option<(&'a str, &'a str)> {
    let at = text.to_ascii_lowercase().rfind(&format!(" {word} "))?;
    Some((text[..at].trim(), text[at + word.len() + 2..].trim()))
}

fn split_at_outer_comma(text: &str) -> Option<(&str, &str)> {
    let mut depth = 0i64;
    let at = text.find(|character| {
        depth += i64::from("([".contains(character)) - i64::from(")]".contains(character));
        character == ',' && depth == 0
    })?;
    Some((text[..at].trim(), text[at + 1..].trim()))
}
