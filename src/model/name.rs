//! Names: they ignore letter case and keep their spelling.

use std::hash::{BuildHasher, Hasher};

/// The longest name or id, in bytes. Salesforce stops at 80 characters for most of them.
pub const MAX_LENGTH: usize = 512;

/// The form in which two characters are compared. A letter outside ASCII never folds into ASCII,
/// so that a look-alike such as the Kelvin sign cannot pass for another user.
pub fn fold(character: char) -> char {
    if character.is_ascii() {
        return character.to_ascii_lowercase();
    }
    let mut lower = character.to_lowercase();
    match (lower.next(), lower.next()) {
        (Some(lower), None) if !lower.is_ascii() => lower,
        _ => character,
    }
}

/// `name` in the form in which names are compared, for use as a map key.
pub fn folded(name: &str) -> String {
    name.chars().map(fold).collect()
}

pub fn same(a: &str, b: &str) -> bool {
    a.eq_ignore_ascii_case(b) || (!a.is_ascii() && a.chars().map(fold).eq(b.chars().map(fold)))
}

/// Alphabetical order, in any letter case.
pub fn compare(a: &str, b: &str) -> std::cmp::Ordering {
    a.chars().map(fold).cmp(b.chars().map(fold))
}

/// Every byte of a text of 8 to 32 bytes, some of them twice. Most names are that long, and a loop over their bytes
/// would end in a branch that the processor cannot foresee.
#[inline(always)]
pub fn words(bytes: &[u8]) -> Option<[u64; 4]> {
    let last = bytes.len().checked_sub(8).filter(|last| *last <= 24)?;
    let word = |start: usize| {
        bytes
            .get(start..)?
            .first_chunk()
            .map(|word| u64::from_le_bytes(*word))
    };
    Some([
        word(0)?,
        word(last.min(8))?,
        word(last.min(16))?,
        word(last)?,
    ])
}

#[inline(always)]
pub fn are_ascii(words: impl IntoIterator<Item = u64>) -> bool {
    words.into_iter().fold(0, |all, word| all | word) & 0x8080_8080_8080_8080 == 0
}

/// A hash that agrees with [`same`]. It is not stable between versions: never store it.
#[inline(always)]
pub fn hash(name: &str) -> u64 {
    match words(name.as_bytes()) {
        Some(words) => hash_words(name, words),
        None => hash_of_any_length(name),
    }
}

#[inline(never)]
fn hash_of_any_length(name: &str) -> u64 {
    let (whole, rest) = name.as_bytes().as_chunks();
    let last = rest
        .iter()
        .fold(0, |word, byte| word << 8 | u64::from(*byte));
    hash_words(
        name,
        whole
            .iter()
            .map(|word| u64::from_le_bytes(*word))
            .chain([last]),
    )
}

#[inline(always)]
fn hash_words(name: &str, words: impl IntoIterator<Item = u64> + Clone) -> u64 {
    const CASE_BITS: u64 = 0x2020_2020_2020_2020;
    if !are_ascii(words.clone()) {
        return hash_unicode(name);
    }
    let mut hasher = foldhash::fast::FixedState::default().build_hasher();
    words
        .into_iter()
        .for_each(|word| hasher.write_u64(word | CASE_BITS));
    hasher.finish() ^ name.len() as u64
}

#[cold]
fn hash_unicode(name: &str) -> u64 {
    let mut hasher = foldhash::fast::FixedState::default().build_hasher();
    name.chars()
        .for_each(|character| hasher.write_u32(fold(character).into()));
    hasher.finish()
}

/// `name` without `prefix`, an ASCII text in any letter case.
pub fn strip_prefix<'a>(name: &'a str, prefix: &str) -> Option<&'a str> {
    let (start, rest) = name.split_at_checked(prefix.len())?;
    start.eq_ignore_ascii_case(prefix).then_some(rest)
}

/// `name` without `suffix`, an ASCII text in any letter case.
pub fn strip_suffix<'a>(name: &'a str, suffix: &str) -> Option<&'a str> {
    let (rest, end) = name.split_at_checked(name.len().checked_sub(suffix.len())?)?;
    end.eq_ignore_ascii_case(suffix).then_some(rest)
}

/// Splits the name of a set, group or setup entity, `ns__Name`, into its namespace (or "") and the rest.
pub fn split_namespace(name: &str) -> (&str, &str) {
    name.split_once("__")
        .filter(|(namespace, rest)| !namespace.is_empty() && !rest.is_empty())
        .unwrap_or(("", name))
}

pub fn with_namespace(namespace: &str, name: &str) -> String {
    if namespace.is_empty() {
        name.to_owned()
    } else {
        format!("{namespace}__{name}")
    }
}

/// Whether an object, a field or a permission could be called this. `Account.Phone` and `Phone `
/// are mistakes, and must not pass as some field that no record happens to name.
pub fn is_plain(name: &str) -> bool {
    let fits = (1..=MAX_LENGTH).contains(&name.len());
    fits && !name
        .chars()
        .any(|character| character == '.' || character.is_whitespace() || character.is_control())
}

/// The candidate that `wanted` most likely misspells.
pub fn nearest<S: AsRef<str>>(wanted: &str, candidates: impl IntoIterator<Item = S>) -> Option<S> {
    let wanted = folded(wanted);
    // What most names share, such as `__c` or a username's domain, does not make two of them alike.
    let own_part = wanted.rsplit('.').next().unwrap_or(&wanted);
    let own_part = wanted.split_once('@').map_or(own_part, |(user, _)| user);
    let own_part = own_part
        .rsplit_once("__")
        .filter(|(_, suffix)| suffix.len() <= 3)
        .map_or(own_part, |(stem, _)| stem);
    let tolerance = (own_part.chars().count() / 3).clamp(1, 3);
    let distance = |candidate: &str| {
        // Leaving off `__c` or a username's domain is one slip, however long.
        match strip_prefix(candidate, &wanted) {
            Some(rest) if rest.starts_with("__") || rest.starts_with('@') => 1,
            _ if candidate.len().abs_diff(wanted.len()) > tolerance * 2 => usize::MAX,
            _ => strsim::osa_distance(&wanted, &folded(candidate)),
        }
    };
    let scored = candidates
        .into_iter()
        .map(|candidate| (distance(candidate.as_ref()), candidate));
    scored
        .filter(|(distance, _)| *distance <= tolerance)
        .min_by_key(|(distance, _)| *distance)
        .map(|(_, best)| best)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_ignore_case_in_any_script() {
        for (a, b) in [
            ("Account", "aCCOUNT"),
            ("ana@example.com", "ANA@EXAMPLE.COM"),
            ("Émile@x.fr", "éMILE@X.FR"),
        ] {
            assert!(same(a, b));
            assert_eq!(hash(a), hash(b));
        }
    }

    #[test]
    fn every_byte_counts_at_every_length() {
        for (length, place) in
            (1..70).flat_map(|length| (0..length).map(move |place| (length, place)))
        {
            let (plain, mut bytes) = ("a".repeat(length), vec![b'a'; length]);
            bytes[place] = b'b';
            assert_ne!(hash(&plain), hash(str::from_utf8(&bytes).unwrap()));
            assert_eq!(hash(&plain), hash(&plain.to_uppercase()));
            bytes[place] = 0x80;
            assert_eq!(
                words(&bytes).map(are_ascii),
                (8..=32).contains(&length).then_some(false)
            );
        }
    }

    #[test]
    fn a_look_alike_is_another_name() {
        assert!(!same("\u{212a}im@example.com", "kim@example.com"));
        assert!(!same("kim@example.com", "\u{212a}im@example.com"));
        assert!(!same("a@b", "a`b"));
    }

    #[test]
    fn suggests_only_near_names() {
        let names = ["Account", "Contact", "Merchandise__c"];
        assert_eq!(nearest("Acount", names), Some("Account"));
        assert_eq!(nearest("merchandise", names), Some("Merchandise__c"));
        assert_eq!(nearest("Invoice", names), None);
        assert_eq!(nearest("Guide__c", ["Fund__c", "Grade__c"]), None);
        assert_eq!(
            nearest("Gide__c", ["Fund__c", "Guide__c"]),
            Some("Guide__c")
        );
        assert_eq!(nearest("Account.Fax", ["Account.Type"]), None);
        assert_eq!(nearest("ana@example.com", ["ben@example.com"]), None);
    }
}
