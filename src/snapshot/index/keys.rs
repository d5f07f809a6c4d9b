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
