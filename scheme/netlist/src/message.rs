//! The wording that errors and warnings share.

use fbdsim_scheme::SchemeError;
use std::fmt::Display;

const MOST_LISTED: usize = 12;

/// An error whose file the crate's entry points fill in.
pub(crate) fn error(place: &str, cause: impl Display) -> SchemeError {
    SchemeError::new("", place, cause)
}

/// `'a', 'b' and 'c'`, cut short if there are many.
pub(crate) fn listed(names: &[impl AsRef<str>]) -> String {
    let mut quoted: Vec<String> = names.iter().take(MOST_LISTED).map(|name| format!("'{}'", name.as_ref())).collect();
    if names.len() > MOST_LISTED {
        quoted.push(format!("{} more", names.len() - MOST_LISTED));
    }
    match quoted.split_last() {
        Some((last, rest)) if !rest.is_empty() => format!("{} and {last}", rest.join(", ")),
        _ => quoted.concat(),
    }
}

/// "; did you mean ...?", or nothing if no known name is near.
pub(crate) fn suggestion<'a>(name: &str, known: impl IntoIterator<Item = &'a str>) -> String {
    // Comparing costs the product of the lengths.
    let folded = |name: &str| name.chars().take(40).collect::<String>().to_lowercase();
    let wanted = folded(name);
    let distances = known.into_iter().map(|known| (strsim::osa_distance(&wanted, &folded(known)), known));
    let nearest = distances.min_by_key(|&(distance, _)| distance);
    let near = nearest.filter(|&(distance, _)| distance <= wanted.chars().count().div_ceil(3));
    near.map_or(String::new(), |(_, nearest)| format!("; did you mean '{nearest}'?"))
}
