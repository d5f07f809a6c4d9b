//! A short run of integers, each stored in as few bits as their spread needs.

/// Lets any number be read with one 16-byte load.
pub(super) const PADDING: usize = 16;

#[derive(Clone, Default)]
pub struct Numbers {
    pub(super) base: u64,
    pub(super) len: u32,
    pub(super) width: u8,
    pub(super) bytes: Box<[u8]>,
}

impl Numbers {
    pub fn new(values: &[u64]) -> Self {
        let (base, top) = values.iter().fold((u64::MAX, 0), |(low, high), value| {
            (low.min(*value), high.max(*value))
        });
        let width = u64::BITS - top.saturating_sub(base).leading_zeros();
        let mut bytes = Vec::new();
        if width > 0 {
            let size = (values.len() * width as usize).div_ceil(64) * 8 + PADDING;
            bytes.reserve_exact(size);
            let mut pending = 0u128;
            let mut pending_bits = 0;
            for value in values {
                pending |= u128::from(value - base) << pending_bits;
                pending_bits += width;
                if pending_bits >= 64 {
                    bytes.extend((pending as u64).to_le_bytes());
                    (pending, pending_bits) = (pending >> 64, pending_bits - 64);
                }
            }
            bytes.extend((pending as u64).to_le_bytes());
            bytes.resize(size, 0);
        }
        Self {
            base,
            len: values.len() as u32,
            width: width as u8,
            bytes: bytes.into(),
        }
    }

    pub fn len(&self) -> usize {
        self.len as usize
    }

    #[inline]
    fn mask(&self) -> u64 {
        ((1u128 << self.width) - 1) as u64
    }

    /// The result is meaningless past the end.
    #[inline]
    pub fn get(&self, index: usize) -> u64 {
        let bit = index * usize::from(self.width);
        let window = self
            .bytes
            .get(bit / 8..)
            .and_then(<[u8]>::first_chunk)
            .map_or(0, |bytes| u128::from_le_bytes(*bytes));
        self.base
            .wrapping_add((window >> (bit % 8)) as u64 & self.mask())
    }

    pub fn iter(&self) -> impl Iterator<Item = u64> {
        (0..self.len()).map(|index| self.get(index))
    }

    /// Changes a number, or appends one where `index` is the length.
    pub fn set(&mut self, index: usize, value: u64) {
        if index < self.len() && self.get(index) == value {
            return;
        }
        self.rewrite(|values| match values.get_mut(index) {
            Some(slot) => *slot = value,
            None => values.push(value),
        });
    }

    pub fn rewrite(&mut self, change: impl FnOnce(&mut Vec<u64>)) {
        let mut values = Vec::with_capacity(self.len() + 1);
        values.extend(self.iter());
        change(&mut values);
        *self = Self::new(&values);
    }
}
