//! Record ids: Salesforce's 15- and 18-character ids, and any other text as a user's id.

use std::fmt;
use std::hash::{Hash, Hasher};

use super::{Kind, name};

const DIGITS: &[u8; 62] = b"0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz";
const SUFFIX_DIGITS: &[u8; 32] = b"ABCDEFGHIJKLMNOPQRSTUVWXYZ012345";
const NOT_A_DIGIT: u8 = 0xff;
const FIVE_DIGITS: u64 = 62u64.pow(5);
const LOW_RANGE: u64 = FIVE_DIGITS * FIVE_DIGITS;

#[expect(clippy::indexing_slicing, reason = "evaluated while compiling")]
const DIGIT_VALUES: [u8; 256] = {
    let mut values = [NOT_A_DIGIT; 256];
    let mut value = 0;
    while value < DIGITS.len() {
        values[DIGITS[value] as usize] = value as u8;
        value += 1;
    }
    values
};

/// A record's id. Letter case matters. The 15- and 18-character forms of one id are equal,
/// and each prints as it was given.
#[derive(Clone, Debug)]
pub enum Id {
    /// The first five and the last ten characters, each read as a base-62 number.
    Salesforce {
        high: u32,
        low: u64,
        has_suffix: bool,
    },
    Other(Box<str>),
}

impl Id {
    pub fn new(text: &str) -> Self {
        Self::salesforce(text).unwrap_or_else(|| Self::Other(text.into()))
    }

    /// Reads 15 base-62 characters, or 18 whose suffix is right.
    pub fn salesforce(text: &str) -> Option<Self> {
        let (short, suffix) = text
            .as_bytes()
            .split_first_chunk::<15>()
            .filter(|_| Self::ends_well(text))?;
        let (high, low) = short.split_at(5);
        Some(Self::Salesforce {
            high: base62(high)? as u32,
            low: base62(low)?,
            has_suffix: !suffix.is_empty(),
        })
    }

    /// The part of `text` that tells ids apart: all of it, less a valid suffix.
    pub fn identity(text: &str) -> &str {
        match text.get(..15) {
            Some(short) if text.len() == 18 && Self::salesforce(text).is_some() => short,
            _ => text,
        }
    }

    /// Whether nothing but the right suffix follows the first 15 characters, given that those are digits.
    #[inline]
    pub fn ends_well(text: &str) -> bool {
        let parts = text.as_bytes().split_first_chunk();
        parts.is_some_and(|(short, suffix)| suffix.is_empty() || suffix == suffix_of(short))
    }

    /// The id of a record that came without one: the same for the same key, in any letter case.
    /// Stored orgs hold these ids, so the derivation must never change.
    pub fn stable(kind: Kind, key: &[&str]) -> Self {
        let folded: String = key
            .iter()
            .flat_map(|part| part.chars().map(name::fold).chain(['\0']))
            .collect();
        Self::from_entropy(kind, xxhash_rust::xxh3::xxh3_128(folded.as_bytes()))
    }

    /// An id with the kind's prefix, whose other twelve characters come from `entropy`.
    pub fn from_entropy(kind: Kind, entropy: u128) -> Self {
        let prefix = base62(kind.prefix().as_bytes()).unwrap_or_default() as u32;
        let high = prefix * 62 * 62 + ((entropy >> 64) as u64 % (62 * 62)) as u32;
        Self::Salesforce {
            high,
            low: entropy as u64 % LOW_RANGE,
            has_suffix: true,
        }
    }

    /// Whether this is a Salesforce id whose first three characters are `prefix`.
    pub fn has_prefix(&self, prefix: &str) -> bool {
        matches!(self, Self::Salesforce { high, .. } if base62(prefix.as_bytes()) == Some(u64::from(high / (62 * 62))))
    }

    /// The record type that the prefix names.
    pub fn kind(&self) -> Option<Kind> {
        Kind::ALL
            .iter()
            .copied()
            .find(|kind| self.has_prefix(kind.prefix()))
    }

    /// Lends the id's text without allocating.
    pub fn with_text<R>(&self, read: impl FnOnce(&str) -> R) -> R {
        match self {
            Self::Other(text) => read(text),
            Self::Salesforce {
                high,
                low,
                has_suffix,
            } => {
                // Three short runs of divisions, which the processor does side by side and in registers.
                let middle = (low / FIVE_DIGITS % FIVE_DIGITS) as u32;
                let end = (low % FIVE_DIGITS) as u32;
                let [short @ .., _] =
                    (five_digits(*high) | five_digits(middle) << 40 | five_digits(end) << 80)
                        .to_le_bytes();
                let mut text = [0; 18];
                let (start, suffix) = text.split_at_mut(15);
                start.copy_from_slice(&short);
                suffix.copy_from_slice(&suffix_of(&short));
                read(str::from_utf8(if *has_suffix { &text } else { &short }).unwrap_or_default())
            }
        }
    }
}

fn base62(digits: &[u8]) -> Option<u64> {
    digits.iter().try_fold(0, |number: u64, digit| {
        let value = *DIGIT_VALUES.get(usize::from(*digit))?;
        (value != NOT_A_DIGIT).then(|| number.wrapping_mul(62).wrapping_add(u64::from(value)))
    })
}

/// A number's five base-62 characters, with the first in the lowest byte.
#[inline]
fn five_digits(mut number: u32) -> u128 {
    let mut characters = 0;
    for _ in 0..5 {
        characters = characters << 8
            | u64::from(DIGITS.get((number % 62) as usize).copied().unwrap_or(b'0'));
        number /= 62;
    }
    characters.into()
}

/// Each suffix character records which five characters are capitals.
#[inline]
fn suffix_of(short: &[u8; 15]) -> [u8; 3] {
    // Among digits and letters, only capitals have bit 5 clear. The product gathers that bit from eight bytes.
    let gather = |word: Option<&[u8; 8]>| {
        let clear = !word.map_or(0, |word| u64::from_le_bytes(*word)) >> 5 & 0x0101_0101_0101_0101;
        (clear.wrapping_mul(0x0102_0408_1020_4080) >> 56) as usize
    };
    let capitals = gather(short.first_chunk()) | gather(short.last_chunk()) << 7;
    [0, 5, 10].map(|shift| {
        SUFFIX_DIGITS
            .get(capitals >> shift & 31)
            .copied()
            .unwrap_or(b'A')
    })
}

impl PartialEq for Id {
    fn eq(&self, other: &Self) -> bool {
        match (self, other) {
            (
                Self::Salesforce { high, low, .. },
                Self::Salesforce {
                    high: other_high,
                    low: other_low,
                    ..
                },
            ) => (high, low) == (other_high, other_low),
            (Self::Other(text), Self::Other(other)) => text == other,
            _ => false,
        }
    }
}

impl Eq for Id {}

impl Hash for Id {
    fn hash<H: Hasher>(&self, state: &mut H) {
        match self {
            Self::Salesforce { high, low, .. } => (high, low).hash(state),
            Self::Other(text) => text.hash(state),
        }
    }
}

/// The byte order of the ids' text, without suffixes.
impl Ord for Id {
    fn cmp(&self, other: &Self) -> std::cmp::Ordering {
        match (self, other) {
            (
                Self::Salesforce { high, low, .. },
                Self::Salesforce {
                    high: other_high,
                    low: other_low,
                    ..
                },
            ) => (high, low).cmp(&(other_high, other_low)),
            _ => self.with_text(|text| {
                other.with_text(|other| Self::identity(text).cmp(Self::identity(other)))
            }),
        }
    }
}

impl PartialOrd for Id {
    fn partial_cmp(&self, other: &Self) -> Option<std::cmp::Ordering> {
        Some(self.cmp(other))
    }
}

impl fmt::Display for Id {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.with_text(|text| f.pad(text))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_valid_suffix_names_the_same_id() {
        for long in [
            "0PS3h000002PwNZGA0",
            "0053h000002xQ5sAAE",
            "1103h00001wg5TMAAY",
            "00000002PwNZ001AID",
        ] {
            assert_eq!(Id::new(long), Id::new(&long[..15]));
            assert_eq!(Id::new(long).to_string(), long);
            assert_eq!(Id::new(&long[..15]).to_string(), long[..15]);
            assert_eq!(Id::identity(long), &long[..15]);
        }
    }

    #[test]
    fn each_capital_sets_its_own_bit_of_the_suffix() {
        for (place, digit) in (0..15).flat_map(|place| DIGITS.map(|digit| (place, digit))) {
            let (mut short, mut suffix) = ([b'0'; 15], *b"AAA");
            short[place] = digit;
            suffix[place / 5] =
                SUFFIX_DIGITS[usize::from(digit.is_ascii_uppercase()) << (place % 5)];
            assert_eq!(suffix_of(&short), suffix);
        }
    }

    #[test]
    fn letter_case_and_wrong_suffixes_tell_ids_apart() {
        assert_ne!(Id::new("0055g000000000A"), Id::new("0055g000000000a"));
        assert_ne!(Id::new("0053h000002xQ5sAAA"), Id::new("0053h000002xQ5s"));
        assert_ne!(Id::new("0053h000002xQ5saae"), Id::new("0053h000002xQ5s"));
        assert_eq!(Id::identity("ééééééééé"), "ééééééééé");
    }

    #[test]
    fn stable_ids_ignore_case_and_carry_their_prefix() {
        let id = Id::stable(Kind::PermissionSet, &["", "Sales"]);
        assert_eq!(id, Id::stable(Kind::PermissionSet, &["", "SALES"]));
        assert_ne!(id, Id::stable(Kind::PermissionSet, &["Sales", ""]));
        assert_eq!(id.kind(), Some(Kind::PermissionSet));
        assert_eq!(Id::new(&id.to_string()), id);
    }

    #[test]
    fn ids_sort_as_their_text() {
        let texts = [
            "0055g000000000A",
            "0055g000000000a",
            "42",
            "ana",
            "zzzzzzzzzzzzzzz",
        ];
        assert!(texts.map(Id::new).is_sorted());
    }
}
