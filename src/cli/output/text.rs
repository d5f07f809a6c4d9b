//! Values as people read them.

use std::borrow::Cow;

use crate::model::Millis;

/// Control characters, and those that reorder a line, break it or hide in it.
fn is_unprintable(character: char) -> bool {
    character.is_control()
        || matches!(character, '\u{200b}' | '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}' | '\u{feff}')
}

fn escaped(
    text: &str,
    needs_escape: impl Fn(char) -> bool,
    escape: impl Fn(char) -> String,
) -> Cow<'_, str> {
    if !text.chars().any(&needs_escape) {
        return text.into();
    }
    text.chars()
        .map(|character| {
            if needs_escape(character) {
                escape(character)
            } else {
                character.into()
            }
        })
        .collect()
}

/// Text that a terminal shows and does not obey.
pub fn printable(text: &str) -> Cow<'_, str> {
    escaped(text, is_unprintable, |character| {
        character.escape_default().to_string()
    })
}

/// The same for JSON, which keeps its meaning. Its writer has already escaped those below a space.
pub fn printable_json(json: &str) -> Cow<'_, str> {
    escaped(
        json,
        |character| character > ' ' && is_unprintable(character),
        |found| format!("\\u{:04x}", found as u32),
    )
}

/// "1 user", "12,000 users".
pub fn count(number: usize, noun: &str) -> String {
    format!(
        "{} {noun}{}",
        indicatif::HumanCount(number as u64),
        if number == 1 { "" } else { "s" }
    )
}

/// RFC 3339, in UTC.
pub fn time(time: Millis) -> String {
    jiff::Timestamp::from_millisecond(time)
        .map_or_else(|_| format!("{time} ms after 1970"), |time| time.to_string())
}
