//! Finds the name that a misspelt one was meant to be.

use crate::limits::LONGEST_COMPARED;

/// Suggests the candidate that is spelled most like `name`, if any is close.
pub fn nearest<'a>(name: &str, candidates: impl Iterator<Item = &'a str>) -> Option<String> {
    let length = Some(name.chars().count()).filter(|length| (3..LONGEST_COMPARED).contains(length))?;
    let allowed = (length / 4).clamp(1, 3);
    let close = candidates.filter(|candidate| *candidate != name && candidate.len().abs_diff(name.len()) <= allowed);
    let (distance, best) = close.map(|candidate| (strsim::osa_distance(name, candidate), candidate)).min()?;
    (distance <= allowed).then(|| format!("did you mean `{best}`?"))
}
