//! Follows header fields (RFC 7541) far enough to overwrite each literal value of `:authority`.
//!
//! A replacement never decodes to more bytes than the original did. So the server's dynamic table
//! evicts no sooner than the client's, and every index that the client sends keeps its meaning.

use arrayvec::ArrayVec;

const NAME: &[u8; 10] = b":authority";
const NAME_IN_HUFFMAN: &[u8] = &[0xb8, 0x3b, 0x53, 0x39, 0xec, 0x32, 0x7d, 0x7f];
const STATIC_INDEX: usize = 1;
const FIRST_DYNAMIC_INDEX: usize = 62;

#[derive(Default)]
pub struct Fields {
    state: State,
    /// Whether the current field is `:authority`.
    is_authority: bool,
    /// Whether the current field goes into the dynamic table.
    is_remembered: bool,
    /// Whether the current string is Huffman coded.
    is_huffman: bool,
    name: ArrayVec<u8, { NAME.len() + 1 }>,
    /// A bit for each entry of the dynamic table, newest lowest, set where its name is `:authority`.
    /// The table's 4,096 bytes hold 128 entries at most.
    dynamic: u128,
}

#[derive(Clone, Copy, Default)]
enum State {
    #[default]
    Field,
    Length(Part),
    Integer {
        of: Integer,
        value: usize,
        shift: u32,
    },
    String {
        part: Part,
        length: usize,
        left: usize,
    },
}

#[derive(Clone, Copy)]
enum Part {
    Name,
    Value,
}

#[derive(Clone, Copy)]
enum Integer {
    /// A wholly indexed field, or a table size.
    Ignored,
    NameIndex,
    Length(Part),
}

impl Fields {
    /// Takes the next bytes of the connection's header blocks.
    pub fn repair(&mut self, mut bytes: &mut [u8]) {
        while !bytes.is_empty() {
            self.state = match self.state {
                State::String {
                    part,
                    length,
                    mut left,
                } => {
                    let offset = length - left;
                    self.text(part, take(&mut bytes, &mut left), offset, length);
                    self.string(part, length, left)
                }
                state => bytes
                    .split_off_first_mut()
                    .map_or(state, |byte| self.step(*byte)),
            };
        }
    }

    fn step(&mut self, byte: u8) -> State {
        match self.state {
            State::Field => {
                self.is_remembered = byte & 0xc0 == 0x40;
                match byte {
                    0x80.. => self.prefix(Integer::Ignored, byte, 0x7f),
                    0x40.. => self.prefix(Integer::NameIndex, byte, 0x3f),
                    0x20.. => self.prefix(Integer::Ignored, byte, 0x1f),
                    _ => self.prefix(Integer::NameIndex, byte, 0x0f),
                }
            }
            State::Length(part) => {
                self.is_huffman = byte & 0x80 != 0;
                self.prefix(Integer::Length(part), byte, 0x7f)
            }
            State::Integer { of, value, shift } => {
                let value = value.saturating_add(usize::from(byte & 0x7f).unbounded_shl(shift));
                let more = State::Integer {
                    of,
                    value,
                    shift: shift.saturating_add(7),
                };
                if byte & 0x80 == 0 {
                    self.integer(of, value)
                } else {
                    more
                }
            }
            string @ State::String { .. } => string,
        }
    }

    fn prefix(&mut self, of: Integer, byte: u8, mask: u8) -> State {
        let value = usize::from(byte & mask);
        if byte & mask == mask {
            State::Integer {
                of,
                value,
                shift: 0,
            }
        } else {
            self.integer(of, value)
        }
    }

    fn integer(&mut self, of: Integer, value: usize) -> State {
        match of {
            Integer::Ignored => State::Field,
            Integer::NameIndex if value == 0 => State::Length(Part::Name),
            Integer::NameIndex => {
                let age = value
                    .checked_sub(FIRST_DYNAMIC_INDEX)
                    .and_then(|age| u32::try_from(age).ok());
                self.is_authority = age.map_or(value == STATIC_INDEX, |age| {
                    self.dynamic.unbounded_shr(age) & 1 == 1
                });
                State::Length(Part::Value)
            }
            Integer::Length(part) => self.string(part, value, value),
        }
    }

    fn string(&mut self, part: Part, length: usize, left: usize) -> State {
        match part {
            _ if left > 0 => State::String { part, length, left },
            Part::Name => {
                self.is_authority = *self.name.take()
                    == *if self.is_huffman {
                        NAME_IN_HUFFMAN
                    } else {
                        NAME
                    };
                State::Length(Part::Value)
            }
            Part::Value => {
                if self.is_remembered {
                    self.dynamic = self.dynamic << 1 | u128::from(self.is_authority);
                }
                State::Field
            }
        }
    }

    fn text(&mut self, part: Part, text: &mut [u8], offset: usize, length: usize) {
        match part {
            Part::Name => self
                .name
                .extend(text.iter().copied().take(self.name.remaining_capacity())),
            Part::Value if !self.is_authority => {}
            Part::Value if !self.is_huffman => text.fill(b'x'),
            Part::Value => {
                for (byte, at) in text.iter_mut().zip(offset..) {
                    *byte = huffman_filler(at, length);
                }
            }
        }
    }
}

/// Byte `at` of `length` bytes that decode to "~~~", with a final "0" where padding alone would be too
/// long. No character of a URI has a longer code than `~`, so the original held at least as many.
fn huffman_filler(at: usize, length: usize) -> u8 {
    const TILDE_BITS: usize = 13;
    const ONLY_ZERO_OF_TILDE: usize = 11;
    const DIGIT_ZERO_BITS: usize = 5;
    let bits = length.saturating_mul(8);
    let spare = bits % TILDE_BITS;
    let is_one = |bit: usize| match bit.checked_sub(bits - spare) {
        None => bit % TILDE_BITS != ONLY_ZERO_OF_TILDE,
        Some(past_tildes) => spare < 8 || past_tildes >= DIGIT_ZERO_BITS,
    };
    (0..8).fold(0, |byte, bit| byte << 1 | u8::from(is_one(at * 8 + bit)))
}

/// Splits off as many of the `wanted` bytes as have arrived, and counts them off.
pub fn take<'a>(bytes: &mut &'a mut [u8], wanted: &mut usize) -> &'a mut [u8] {
    let count = bytes.len().min(*wanted);
    *wanted -= count;
    bytes.split_off_mut(..count).unwrap_or_default()
}
