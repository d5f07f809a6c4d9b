//! Finds the header blocks in a client's HTTP/2 frames (RFC 9113), however reads split them.
//!
//! Nothing is validated here: `h2` reads the same bytes next, and refuses what is malformed.

use arrayvec::ArrayVec;

use super::hpack::{Fields, take};

const PREFACE_LENGTH: usize = 24;
const HEADERS: u8 = 0x1;
const CONTINUATION: u8 = 0x9;
const PADDED: u8 = 0x8;
const PRIORITY: u8 = 0x20;
const PRIORITY_LENGTH: usize = 5;

/// What is left of the current frame, in the order in which it arrives.
#[derive(Default)]
pub struct Frames {
    header: ArrayVec<u8, 9>,
    awaits_pad_length: bool,
    before_block: usize,
    block: usize,
    after_block: usize,
    fields: Fields,
}

impl Frames {
    pub fn new() -> Self {
        Self {
            after_block: PREFACE_LENGTH,
            ..Self::default()
        }
    }

    /// Takes the next bytes of the connection.
    pub fn repair(&mut self, mut bytes: &mut [u8]) {
        while let Some(&first) = bytes.first() {
            if self.awaits_pad_length {
                self.awaits_pad_length = false;
                self.after_block = self.block.min(first.into());
                self.block -= self.after_block;
            } else if self.before_block > 0 {
                take(&mut bytes, &mut self.before_block);
            } else if self.block > 0 {
                self.fields.repair(take(&mut bytes, &mut self.block));
            } else if self.after_block > 0 {
                take(&mut bytes, &mut self.after_block);
            } else {
                let header = take(&mut bytes, &mut self.header.remaining_capacity());
                self.header.extend(header.iter().copied());
                if let [high, middle, low, kind, flags, _, _, _, _] = *self.header {
                    self.header.clear();
                    self.begin(
                        u32::from_be_bytes([0, high, middle, low]) as usize,
                        kind,
                        flags,
                    );
                }
            }
        }
    }

    fn begin(&mut self, length: usize, kind: u8, flags: u8) {
        match kind {
            HEADERS => {
                self.awaits_pad_length = flags & PADDED != 0 && length > 0;
                let priority = if flags & PRIORITY == 0 {
                    0
                } else {
                    PRIORITY_LENGTH
                };
                self.before_block = length.min(usize::from(self.awaits_pad_length) + priority);
                self.block = length - self.before_block;
            }
            CONTINUATION => self.block = length,
            _ => self.after_block = length,
        }
    }
}
