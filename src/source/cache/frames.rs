//! The frames of a cache's file: each is a tag, a length of four bytes and its content.

use std::io::{self, Read};

use anyhow::{Context, ensure};

use crate::tables::codec::{Reader, Writer};

const HEADER: usize = 5;

pub fn frame(tag: u8, content: &[u8]) -> Vec<u8> {
    [&[tag][..], &(content.len() as u32).to_le_bytes(), content].concat()
}

/// A frame whose content is a message of the same tag, with a checksum.
pub fn message(tag: u8, fill: impl FnOnce(&mut Writer)) -> Vec<u8> {
    let mut writer = Writer::new(tag);
    fill(&mut writer);
    frame(tag, &writer.finish())
}

/// It allocates nothing on the word of a length.
pub fn read_bytes(file: &mut impl Read, length: usize) -> io::Result<Option<Vec<u8>>> {
    let mut bytes = Vec::new();
    file.take(length as u64).read_to_end(&mut bytes)?;
    Ok((bytes.len() == length).then_some(bytes))
}

/// A frame's tag and content.
pub fn read_frame(file: &mut impl Read) -> anyhow::Result<(u8, Vec<u8>)> {
    const CUT_SHORT: &str = "the file is cut short";
    let header = read_bytes(file, HEADER)?.context(CUT_SHORT)?;
    let (tag, length, _) = split_header(&header).context(CUT_SHORT)?;
    Ok((tag, read_bytes(file, length)?.context(CUT_SHORT)?))
}

fn split_header(bytes: &[u8]) -> Option<(u8, usize, &[u8])> {
    let (&[tag, length @ ..], rest) = bytes.split_first_chunk::<HEADER>()?;
    Some((tag, u32::from_le_bytes(length) as usize, rest))
}

/// Takes a message off the front, if it is whole and its checksum matches.
pub fn split_message<'a>(bytes: &mut &'a [u8]) -> Option<(u8, Reader<'a>)> {
    let (tag, length, rest) = split_header(bytes)?;
    let (content, rest) = rest.split_at_checked(length)?;
    // Spares the checksum for bytes that are plainly no message.
    if content.first() != Some(&tag) {
        return None;
    }
    let reader = Reader::new(tag, content).ok()?;
    *bytes = rest;
    Some((tag, reader))
}

/// Fails unless `rest`, which starts with no valid message, is what a crash leaves: the start of one message, and
/// perhaps zeros where the file grew and its content never came. Anything else is damage to what was once whole.
pub fn check_is_torn(rest: &[u8]) -> anyhow::Result<()> {
    let zeros = rest.iter().rev().take_while(|byte| **byte == 0).count();
    let (written, _) = rest.split_at(rest.len() - zeros);
    let Some((tag, length, content)) = split_header(written) else {
        return Ok(());
    };
    ensure!(
        content.len() < length,
        "the checksum of a change or a contact does not match"
    );
    // The length itself may be what is damaged. Then a whole message follows it, or another frame does.
    let is_whole = Reader::new(tag, rest.get(HEADER..).unwrap_or_default()).is_ok();
    let has_successor =
        (1..rest.len()).any(|start| split_message(&mut rest.split_at(start).1).is_some());
    ensure!(
        !is_whole && !has_successor,
        "the length of a change or a contact is damaged"
    );
    Ok(())
}
