//! The stored form of tables and edits, which stores, streams and caches all share.
//!
//! Both forms name their record types and columns, so a later version can add some. What this version
//! does not know is refused, unless it holds nothing: it might have limited access.

mod checkpoint;
mod chunks;
mod edits;
mod layout;
#[cfg(test)]
mod tests;
mod wire;

pub use checkpoint::{Decoder, Pieces};
pub use edits::{decode_edits, encode_edits};
pub use wire::{Reader, Writer};

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum CodecError {
    #[error("the data is cut short")]
    Truncated,
    #[error("a checksum does not match")]
    Checksum,
    #[error("the data is malformed: {0}")]
    Malformed(&'static str),
    #[error("the data holds {0}, which this version of grantd does not know; upgrade grantd")]
    Newer(String),
}

type Result<T> = std::result::Result<T, CodecError>;

fn ensure(holds: bool, fault: &'static str) -> Result<()> {
    if holds {
        Ok(())
    } else {
        Err(CodecError::Malformed(fault))
    }
}
