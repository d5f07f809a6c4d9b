//! Words as people and spreadsheets spell them.

use crate::model::name;

/// Excel translates booleans when it saves a file.
const TRUE_WORDS: &[&str] = &[
    "true",
    "1",
    "yes",
    "y",
    "t",
    "on",
    "wahr",
    "vrai",
    "verdadero",
    "verdadeiro",
    "vero",
    "waar",
    "sant",
    "истина",
];
const FALSE_WORDS: &[&str] = &[
    "false", "0", "no", "n", "f", "off", "falsch", "faux", "falso", "onwaar", "falskt", "ложь",
];

#[inline]
pub fn parse_flag(text: &str) -> Option<bool> {
    let among = |words: &[&str]| words.iter().any(|word| name::same(word, text));
    match text {
        "true" => Some(true),
        "false" => Some(false),
        _ if among(TRUE_WORDS) => Some(true),
        _ if among(FALSE_WORDS) => Some(false),
        _ => None,
    }
}

/// Only the letters and digits, in lower case: `Expiration Date` and `EXPIRATION_DATE` become one word.
pub fn squeezed(text: &str) -> String {
    text.chars()
        .filter(|c| c.is_alphanumeric())
        .map(name::fold)
        .collect()
}
