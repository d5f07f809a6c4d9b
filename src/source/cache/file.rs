//! One org's file in the cache: a head and a checkpoint, then changes and contacts as they came.
//!
//! After the magic line, each frame is a tag, a length of four bytes and its content. The file is put in place
//! whole and then only grows. An end that a crash has torn is dropped, which leaves an earlier state and contact.

use std::fs::{self, File};
use std::io::{self, BufReader, Read, Seek, Write};
use std::os::unix::fs::{FileExt, OpenOptionsExt};
use std::path::Path;
use std::time::{Duration, Instant, SystemTime};

use anyhow::{Context, ensure};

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

fn frame(tag: u8, content: &[u8]) -> Vec<u8> {
    [&[tag][..], &(content.len() as u32).to_le_bytes(), content].concat()
}

fn message(tag: u8, fill: impl FnOnce(&mut Writer)) -> Vec<u8> {
    let mut writer = Writer::new(tag);
    fill(&mut writer);
    frame(tag, &writer.finish())
}

fn write_mark(writer: &mut Writer, mark: Mark) {
    [mark.epoch, mark.revision, mark.digest]
        .into_iter()
        .for_each(|number| writer.number(number));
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
fn read_contact(content: &[u8]) -> anyhow::Result<Option<Instant>> {
    let since_1970 = Some(Duration::from_millis(
        Reader::new(CONTACT, content)?.number()?,
    ))
    .filter(|time| !time.is_zero());
    let now = Instant::now();
    Ok(since_1970.and_then(|time| {
        now.checked_sub(SystemTime::UNIX_EPOCH.elapsed().ok()?.checked_sub(time)?)
    }))
}

fn create(path: &Path) -> io::Result<File> {
    File::options()
        .write(true)
        .create(true)
        .truncate(true)
        .mode(0o600)
        .open(path)
}

pub fn clear(path: &Path) -> io::Result<()> {
    create(path).map(drop)
}

pub fn write(
    path: &Path,
    org: &str,
    origin: &str,
    snapshot: &Snapshot,
    contact: Option<Instant>,
) -> io::Result<Saved> {
    let (draft, mark) = (path.with_file_name("draft"), snapshot.mark());
    let head = message(HEAD, |writer| {
        writer.number(FORMAT_VERSION);
        writer.text(org);
        writer.text(origin);
        write_mark(writer, mark);
    });
    let write = || {
        let mut file = create(&draft)?;
        file.write_all(&[MAGIC, &head].concat())?;
        Pieces::new(snapshot.tables())
            .try_for_each(|piece| file.write_all(&frame(PIECE, &piece)))?;
        file.write_all(&contact_frame(contact))?;
        file.sync_data()?;
        fs::rename(&draft, path)?;
        path.parent()
            .map_or(Ok(()), |folder| File::open(folder)?.sync_all())?;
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
    let (mut mark, mut tail) = (saved.mark, Vec::new());
    while let Some((edits, next)) = snapshot.step_from(mark) {
        mark = next;
        tail.extend(message(CHANGE, |writer| {
            write_mark(writer, mark);
            writer.bytes(&edits);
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

struct Frames {
    file: BufReader<File>,
    /// Where the last whole frame ended.
    length: u64,
}

impl Frames {
    /// It allocates nothing on the word of a length.
    fn take(&mut self, length: usize) -> io::Result<Option<Vec<u8>>> {
        let mut bytes = Vec::new();
        let is_whole = self
            .file
            .by_ref()
            .take(length as u64)
            .read_to_end(&mut bytes)?
            == length;
        Ok(is_whole.then_some(bytes))
    }

    fn next(&mut self) -> io::Result<Option<(u8, Vec<u8>)>> {
        let Some(Ok([tag, length @ ..])) = self.take(5)?.map(<[u8; 5]>::try_from) else {
            return Ok(None);
        };
        let Some(content) = self.take(u32::from_le_bytes(length) as usize)? else {
            return Ok(None);
        };
        self.length += 5 + content.len() as u64;
        Ok(Some((tag, content)))
    }

    fn expect(&mut self) -> anyhow::Result<(u8, Vec<u8>)> {
        self.next()?.context("the file is cut short")
    }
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
    let mut frames = Frames {
        file: BufReader::new(file),
        length: MAGIC.len() as u64,
    };
    ensure!(
        frames.take(MAGIC.len())?.as_deref() == Some(MAGIC),
        "the file is not grantd's cache"
    );
    let (_, head) = frames.expect()?;
    let mut head = Reader::new(HEAD, &head)?;
    let version = head.number()?;
    ensure!(
        version == FORMAT_VERSION,
        "it has format {version}, and this version of grantd reads format {FORMAT_VERSION}"
    );
    let (its_org, its_origin) = (head.text()?, head.text()?);
    ensure!(
        (its_org, its_origin) == (org, origin),
        "it holds the org {its_org:?} from {its_origin:?}"
    );

    let (mark, mut decoder) = (read_mark(&mut head)?, Decoder::default());
    let contact = loop {
        match frames.expect()? {
            (PIECE, piece) => decoder.push(&piece)?,
            (_, contact) => break read_contact(&contact)?,
        }
    };
    let (mut tables, mut saved) = (decoder.finish()?, Saved::new(mark, contact, frames.length));
    while let Some((tag, content)) = frames.next()?
        && let Ok(mut reader) = Reader::new(tag, &content)
    {
        if tag == CHANGE {
            let mark = read_mark(&mut reader)?;
            let is_next = mark.epoch == saved.mark.epoch
                && mark.revision.checked_sub(1) == Some(saved.mark.revision);
            ensure!(is_next, "revision {} is out of its place", mark.revision);
            decode_edits(reader.bytes()?)?
                .iter()
                .try_for_each(|edit| tables.apply(edit, &mut Vec::new()))?;
            saved.mark = mark;
        } else {
            saved.contact = read_contact(&content)?;
        }
        saved.length = frames.length;
    }
    Ok(Some((tables, saved)))
}
