//! A page of answers, a bit for each permission.

use std::ops::{BitAnd, BitOr, Sub};

pub const WIDTH: usize = u64::BITS as usize;

/// Answers as a topic lays them out, or the grants that they come from. For fields those are the grants that
/// all of them share, then each one's Read, then each one's Edit.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Bits(pub [u64; 3]);

impl Bits {
    #[inline]
    pub fn is_empty(self) -> bool {
        let [a, b, c] = self.0;
        a | b | c == 0
    }

    #[inline]
    fn join(self, other: Self, join: impl Fn(u64, u64) -> u64) -> Self {
        let ([a, b, c], [x, y, z]) = (self.0, other.0);
        Self([join(a, x), join(b, y), join(c, z)])
    }
}

impl BitOr for Bits {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        self.join(other, u64::bitor)
    }
}

impl BitAnd for Bits {
    type Output = Self;

    fn bitand(self, other: Self) -> Self {
        self.join(other, u64::bitand)
    }
}

impl Sub for Bits {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        self.join(other, |kept, dropped| kept & !dropped)
    }
}
