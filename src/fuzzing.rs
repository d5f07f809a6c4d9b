//! What the targets in `fuzz/` call. Any input may be refused, and none may panic, hang or exhaust memory.

#![allow(clippy::unwrap_used, reason = "a panic is how a target reports")]

use std::sync::LazyLock;

use crate::format;
use crate::model::{Kind, ObjectAccess, Permission};
use crate::query::{self, Links, PageRequest, Pager};
use crate::snapshot::{Clock, ListOptions, Snapshot};
use crate::tables::codec::{Decoder, Pieces, decode_edits, encode_edits};
use crate::tables::{Change, Edit, Tables};

static SAMPLE: LazyLock<Snapshot> =
    LazyLock::new(|| Snapshot::new(format::from_yaml(include_str!("../examples/org/org.yaml")).unwrap().tables, 1, 1));

/// The text as SOQL, as SOSL, and as a page token.
pub fn queries(text: &str) {
    static PAGER: LazyLock<Pager> = LazyLock::new(Pager::default);
    let page = |soql: &str, token: &str| {
        PAGER.page(&SAMPLE, &PageRequest { org: "", soql, token, rows: Some(2), links: &Links::Tokens })
    };
    if let Some(next) = page(text, "").ok().and_then(|(first, _)| first.next) {
        drop(page("", &next.to_string()));
    }
    drop(query::search(SAMPLE.tables(), text, &Links::Tokens, query::Clock::start()));
    // Only a token that starts with an answer's random number gets far.
    if text.starts_with(['q', '-']) {
        let (first, _) = page("SELECT Name, (SELECT Id FROM FieldPerms) FROM PermissionSet", "").unwrap();
        let token = first.next.unwrap().to_string();
        drop(page("", &format!("{}{text}", token.split_once('-').unwrap().0)));
    }
}

/// Up to four files with form feeds between them. Each starts with a line that names it.
pub fn files(input: &[u8]) {
    let folder = tempfile::tempdir().unwrap();
    for file in input.split(|byte| *byte == 0x0c).take(4) {
        let (name, content) = file.split_at(file.iter().position(|byte| *byte == b'\n').map_or(0, |end| end + 1));
        let is_plain = |byte: &&u8| byte.is_ascii_alphanumeric() || b".-_%".contains(byte);
        let name: String = name.iter().filter(is_plain).take(80).map(|byte| char::from(*byte)).collect();
        drop(std::fs::write(folder.path().join(name), content));
    }
    if let Ok(loaded) = format::load(&[folder.path().to_owned()], &format::Options::default()) {
        let stored = decode(&encode(&loaded.tables)).unwrap();
        assert_eq!(stored.total(), loaded.tables.total());
        ask(&Snapshot::new(stored, 1, 1));
    }
}

/// Patches to the sample org's checkpoint, and to a list of edits. Checksums are not compared in this build.
pub fn stored(patches: &[(u16, u8, Vec<u8>)]) {
    static VALID: LazyLock<[Vec<u8>; 2]> = LazyLock::new(|| {
        let firsts = || Kind::ALL.iter().filter_map(|kind| SAMPLE.tables().rows(*kind).next());
        let deletions = firsts().filter(|row| row.kind() == Kind::FieldPermissions);
        let deletions = deletions.map(|row| Edit::Delete(row.kind(), row.id()));
        let edits: Vec<_> = firsts().map(|row| Edit::Put(row.record())).chain(deletions).collect();
        [encode(SAMPLE.tables()), encode_edits(&edits)]
    });
    let [checkpoint, edits] = VALID.clone().map(|mut bytes| {
        for (place, resize, patch) in patches {
            let start = usize::from(*place) % (bytes.len() + 1);
            // Most patches keep the length, so that the framing stays whole.
            let replaced = if *resize < 16 { usize::from(*resize) } else { patch.len() };
            bytes.splice(start..bytes.len().min(start + replaced), patch.iter().copied());
        }
        bytes
    });
    decode(&checkpoint).into_iter().for_each(|tables| ask(&Snapshot::new(tables, 1, 1)));
    let edited = decode_edits(&edits).ok().and_then(|edits| SAMPLE.apply(&Change::Edits(edits)).ok());
    edited.iter().for_each(ask);
}

fn encode(tables: &Tables) -> Vec<u8> {
    Pieces::new(tables).flatten().collect()
}

fn decode(bytes: &[u8]) -> Option<Tables> {
    let mut decoder = Decoder::default();
    decoder.push(bytes).ok()?;
    decoder.finish().ok()
}

/// Whatever was accepted must be readable, and must answer.
fn ask(snapshot: &Snapshot) {
    Kind::ALL.iter().flat_map(|kind| snapshot.tables().rows(*kind)).for_each(|row| drop(row.record()));
    for object in snapshot.object_names().into_iter().take(4) {
        let (permission, clock) = (Permission::Object { object, access: ObjectAccess::Edit }, Clock::at(0));
        for user in snapshot.list(permission, ListOptions::default(), None, 4, &clock).users {
            drop(snapshot.object_access(user.username, object, &[] as &[String], &[] as &[String], &clock));
        }
    }
}
