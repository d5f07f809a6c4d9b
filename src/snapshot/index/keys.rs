//! How the keys of a map are hashed and compared.

use std::hash::BuildHasher;

use crate::model::name;

pub trait Keys: Clone + Default + 'static {
    fn hash(key: &str) -> u64;
    fn same(stored: &[u8], wanted: &str) -> bool;
}

#[derive(Clone, Default)]
pub struct AnyCase;

impl Keys for AnyCase {
    #[inline(always)]
    fn hash(key: &str) -> u64 {
        name::hash(key)
    }

    #[inline(always)]
    fn same(stored: &[u8], wanted: &str) -> bool {
        #[inline(never)]
        fn same_in_any_case(stored: &[u8], wanted: &str) -> bool {
            str::from_utf8(stored).is_ok_and(|stored| name::same(stored, wanted))
        }
        Exact::same(stored, wanted) || same_in_any_case(stored, wanted)
    }
}

#[derive(Clone, Default)]
pub struct Exact;

impl Keys for Exact {
    #[inline(always)]
    fn hash(key: &str) -> u64 {
        foldhash::fast::FixedState::default().hash_one(key.as_bytes())
    }

    /// As `==`, without its call to `memcmp` for the lengths that most names have.
    #[inline(always)]
    fn same(stored: &[u8], wanted: &str) -> bool {
        stored.len() == wanted.len()
            && match name::words(stored).zip(name::words(wanted.as_bytes())) {
                Some(([a, b, c, d], [e, f, g, h])) => (a ^ e) | (b ^ f) | (c ^ g) | (d ^ h) == 0,
                None => stored == wanted.as_bytes(),
            }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn keys_that_differ_in_one_byte_or_in_length_are_not_the_same() {
        for length in 1..70 {
            let plain = "a".repeat(length);
            assert!(
                Exact::same(plain.as_bytes(), &plain)
                    && !AnyCase::same(plain.as_bytes(), &plain[1..])
            );
            for place in 0..length {
                let with = |byte: &str| {
                    [&plain[..place], byte, &plain[place + 1..]]
                        .concat()
                        .into_bytes()
                };
                assert!(!Exact::same(&with("A"), &plain) && AnyCase::same(&with("A"), &plain));
                assert!(!AnyCase::same(&with("b"), &plain));
            }
        }
    }
}
