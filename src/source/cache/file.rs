//! One org's file in the cache: a head and a checkpoint, then changes and contacts as they came.
//!
//! The file is put in place whole and then only grows. An end that a crash has torn is dropped, which leaves an
//! earlier state and contact. Any other damage makes the whole file unusable, since it might hide a revoke.

#[cfg(test)]
mod tests;

use std::fs::{self, File};
use std::io::{self, BufReader, Read, Seek, Write};
use std::os::unix::fs::{FileExt, OpenOptionsExt};
use std::path::Path;
use std::time::{Duration, Instant, SystemTime};

use anyhow::ensure;

use super::frames::{self, frame, message, read_frame};
use crate::snapshot::{Mark, Snapshot};
use crate::tables::Tables;
use crate::tables::codec::{Decoder, Pieces, Reader, Writer, decode_edits};

const MAGIC: &[u8] = b"grantd cache\n";
const FORMAT_VERSION: u64 = 1;

const HEAD: u8 = b'K';
const PIECE: u8 = b'P';
const CHANGE: u8 = b'D';
/// The first one ends the checkpoint.
const CONTACT: u8 = b'T';

/// The file is written anew once this share of the checkpoint's size has been added, so that a start replays little.
const TAIL_SHARE: u64 = 32;
const MIN_TAIL: u64 = 256 << 10;

/// What a file holds.
#[derive(Clone, Copy)]
pub struct Saved {
    pub mark: Mark,
    pub contact: Option<Instant>,
    length: u64,
    max_length: u64,
}

impl Saved {
    fn new(mark: Mark, contact: Option<Instant>, length: u64) -> Self {
        Self {
            mark,
            contact,
            length,
            max_length: length + (length / TAIL_SHARE).max(MIN_TAIL),
        }
    }
}

fn write_mark(writer: &mut Writer, mark: Mark) {
    writer.number(mark.epoch);
    writer.number(mark.revision);
    writer.number(mark.digest);
}

fn read_mark(reader: &mut Reader<'_>) -> anyhow::Result<Mark> {
    Ok(Mark {
        epoch: reader.number()?,
        revision: reader.number()?,
        digest: reader.number()?,
    })
}

/// In milliseconds since 1970, with zero for never.
fn contact_frame(contact: Option<Instant>) -> Vec<u8> {
    let since_1970 = contact.and_then(|contact| {
        SystemTime::UNIX_EPOCH
            .elapsed()
            .ok()?
            .checked_sub(contact.elapsed())
    });
    message(CONTACT, |writer| {
        writer.number(since_1970.unwrap_or_default().as_millis() as u64)
    })
}

/// A time that is yet to come says nothing of the data's age, so it counts as never.
fn read_contact(reader: &mut Reader<'_>) -> anyhow::Result<Option<Instant>> {
    let since_1970 = Duration::from_millis(reader.number()?);
    if since_1970.is_zero() {
        return Ok(None);
    }
    let now = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default();
    let age = now.checked_sub(since_1970);
    Ok(age.and_then(|age| Instant::now().checked_sub(age)))
}

/// Empties the file, if there is one.
pub fn create(path: &Path) -> io::Result<File> {
    File::options()
        .write(true)
        .create(true)
        .truncate(true)
        .mode(0o600)
        .open(path)
}

pub fn write(
    path: &Path,
    org: &str,
    origin: &str,
    snapshot: &Snapshot,
    contact: Option<Instant>,
) -> io::Result<Saved> {
    let draft = path.with_file_name("draft");
    let mark = snapshot.mark();
    let head = message(HEAD, |writer| {
        writer.number(FORMAT_VERSION);
        writer.text(org);
        writer.text(origin);
        write_mark(writer, mark);
    });
    let write = || {
        let mut file = create(&draft)?;
        file.write_all(&[MAGIC, &head].concat())?;
        for piece in Pieces::new(snapshot.tables()) {
            file.write_all(&frame(PIECE, &piece))?;
        }
        file.write_all(&contact_frame(contact))?;
        file.sync_data()?;
        fs::rename(&draft, path)?;
        if let Some(folder) = path.parent() {
            File::open(folder)?.sync_all()?;
        }
        Ok(Saved::new(mark, contact, file.stream_position()?))
    };
    write().inspect_err(|_| drop(fs::remove_file(&draft)))
}

/// Adds what has happened since `saved`. `None` where the file has to be written anew.
pub fn extend(
    path: &Path,
    saved: Saved,
    snapshot: &Snapshot,
    contact: Option<Instant>,
) -> io::Result<Option<Saved>> {
    let mut mark = saved.mark;
    let mut tail = Vec::new();
    while let Some(step) = snapshot.step_from(mark) {
        mark = step.to;
        tail.extend(message(CHANGE, |writer| {
            write_mark(writer, mark);
            writer.bytes(&step.edits);
        }));
    }
    if contact != saved.contact {
        tail.extend(contact_frame(contact));
    }
    let length = saved.length + tail.len() as u64;
    if mark != snapshot.mark() || length > saved.max_length {
        return Ok(None);
    }
    if !tail.is_empty() {
        let file = match File::options().write(true).open(path) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(None),
            file => file?,
        };
        if file.metadata()?.len() != saved.length {
            return Ok(None);
        }
        file.write_all_at(&tail, saved.length)?;
        // A contact that is lost only makes the data seem older.
        if mark != saved.mark {
            file.sync_data()?;
        }
    }
    Ok(Some(Saved {
        mark,
        contact,
        length,
        ..saved
    }))
}

/// `None` where there is no file, or an empty one.
pub fn read(path: &Path, org: &str, origin: &str) -> anyhow::Result<Option<(Tables, Saved)>> {
    let file = match File::open(path) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(None),
        file => file?,
    };
    if file.metadata()?.len() == 0 {
        return Ok(None);
    }
    let mut file = BufReader::new(file);
    let magic = frames::read_bytes(&mut file, MAGIC.len())?;
    ensure!(
        magic.as_deref() == Some(MAGIC),
        "the file is not grantd's cache"
    );
    let (_, head) = read_frame(&mut file)?;
    let mut head = Reader::new(HEAD, &head)?;
    let version = head.number()?;
    ensure!(
        version == FORMAT_VERSION,
        "it has format {version}, and this version of grantd reads format {FORMAT_VERSION}"
    );
    let its_org = head.text()?;
    let its_origin = head.text()?;
    ensure!(
        its_org == org && its_origin == origin,
        "it holds the org {its_org:?} from {its_origin:?}"
    );

    let mark = read_mark(&mut head)?;
    let mut decoder = Decoder::default();
    let contact = loop {
        match read_frame(&mut file)? {
            (PIECE, piece) => decoder.push(&piece)?,
            (_, contact) => break read_contact(&mut Reader::new(CONTACT, &contact)?)?,
        }
    };
    let mut tables = decoder.finish()?;
    let mut saved = Saved::new(mark, contact, file.stream_position()?);
    let mut tail = Vec::new();
    file.read_to_end(&mut tail)?;
    let rest = replay(&tail, &mut tables, &mut saved)?;
    if !rest.is_empty() {
        frames::check_is_torn(rest)?;
        tracing::warn!(
            org,
            revision = saved.mark.revision,
            "the cache's end is torn, so it starts from the revision before that"
        );
    }
    saved.length += (tail.len() - rest.len()) as u64;
    Ok(Some((tables, saved)))
}

/// Applies the changes and contacts that follow the checkpoint. Returns the bytes after the last valid one.
fn replay<'a>(
    mut tail: &'a [u8],
    tables: &mut Tables,
    saved: &mut Saved,
) -> anyhow::Result<&'a [u8]> {
    while let Some((tag, mut reader)) = frames::split_message(&mut tail) {
        if tag != CHANGE {
            ensure!(tag == CONTACT, "a frame of an unknown kind");
            saved.contact = read_contact(&mut reader)?;
            continue;
        }
        let mark = read_mark(&mut reader)?;
        let is_next = mark.epoch == saved.mark.epoch
            && mark.revision.checked_sub(1) == Some(saved.mark.revision);
        ensure!(is_next, "revision {} is out of its place", mark.revision);
        for edit in decode_edits(reader.bytes()?)? {
            tables.apply(&edit, &mut Vec::new())?;
        }
        saved.mark = mark;
    }
    Ok(tail)
}
