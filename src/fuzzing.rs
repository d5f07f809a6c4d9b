//! What the targets in `fuzz/` call. Any input may be refused, and none may panic, hang or exhaust memory.

#![allow(clippy::unwrap_used, reason = "a panic is how a target reports")]

use std::fs;
use std::sync::LazyLock;
use std::time::Instant;

use crate::format;
use crate::model::schema::user;
use crate::model::{Id, Kind, ObjectAccess, Permission, Record};
use crate::proto::borrowed::oracle;
use crate::query::{self, Links};
use crate::server::http::authzen::paging::Wanted;
use crate::service::PageTokens;
pub use crate::sharing::fuzzing::{criteria, restrictions};
use crate::snapshot::{Clock, ListOptions, Snapshot};
use crate::source::cache::file as cache;
use crate::tables::codec::{Decoder, Pieces, decode_edits, encode_edits};
use crate::tables::{Change, Edit, Tables};

static SAMPLE: LazyLock<Snapshot> = LazyLock::new(|| {
    Snapshot::new(
        format::from_yaml(include_str!("../examples/org/org.yaml"))
            .unwrap()
            .tables,
        1,
        1,
    )
});

/// The text as SOQL and as SOSL.
pub fn queries(text: &str) {
    let limits = &query::Limits::start();
    if let Ok(answer) = query::select(SAMPLE.tables(), text, limits) {
        let page = |at| answer.page(at, 2, &Links::Tokens, limits).ok();
        drop(page(answer.start()).and_then(|first| page(first.next?)));
    }
    drop(query::search(SAMPLE.tables(), text, &Links::Tokens, limits));
}

/// The bytes as a batch and as a message of a stream. The decoder has `unsafe` code, and must agree with prost.
pub fn checks(message: &[u8]) {
    oracle::compare_batch(message);
    oracle::compare_stream_request(message);
}

/// The text as each kind of page token, as the place in one whose checksum fits, and as the body of a search.
pub fn tokens(text: &str) {
    let tokens = || PageTokens::new(b"question");
    let sealed = tokens().after(text);
    assert_eq!(
        tokens().read("", &sealed).ok().flatten().as_deref(),
        Some(text)
    );
    drop(tokens().read("", text));
    let permission = Permission::Object {
        object: "Account",
        access: ObjectAccess::Read,
    };
    drop(SAMPLE.list(
        permission,
        ListOptions::default(),
        Some(&Id::new(text)),
        2,
        &Clock::at(0),
    ));

    for body in [text, &format!(r#"{{"page":{{"token":"{sealed}"}}}}"#)] {
        let wanted = serde_json::from_str(body)
            .ok()
            .and_then(|body| Wanted::read(body).ok());
        if let Some(window) = wanted.and_then(|wanted| wanted.window(tokens()).ok()) {
            drop(window.cut(["a", "b", "c"].map(String::from).into()));
        }
    }

    // Straight to an answer, since no fuzzer would guess the random number that the pager looks it up by.
    let Ok(locator) = text.parse() else { return };
    for soql in [
        "SELECT Name, (SELECT Id FROM FieldPerms) FROM PermissionSet",
        "SELECT SobjectType, COUNT(Id) FROM ObjectPermissions GROUP BY SobjectType",
    ] {
        let limits = &query::Limits::start();
        drop(query::select(SAMPLE.tables(), soql, limits).unwrap().page(
            locator,
            2,
            &Links::Tokens,
            limits,
        ));
    }
}

/// Up to four files with form feeds between them. Each starts with a line that names it.
pub fn files(input: &[u8]) {
    let folder = tempfile::tempdir().unwrap();
    for file in input.split(|byte| *byte == 0x0c).take(4) {
        let (name, content) = file.split_at(
            file.iter()
                .position(|byte| *byte == b'\n')
                .map_or(0, |end| end + 1),
        );
        let is_plain = |byte: &&u8| byte.is_ascii_alphanumeric() || b".-_%".contains(byte);
        let name: String = name
            .iter()
            .filter(is_plain)
            .take(80)
            .map(|byte| char::from(*byte))
            .collect();
        drop(fs::write(folder.path().join(name), content));
    }
    if let Ok(loaded) = format::load(&[folder.path().to_owned()], &format::Options::default())
        && loaded.tables.total() > 0
    {
        let stored = decode(&encode(&loaded.tables)).unwrap();
        assert_eq!(stored.total(), loaded.tables.total());
        ask(&Snapshot::new(stored, 1, 1));
    }
}

/// Patches to one of a checkpoint, a list of edits and a follower's cache. Checksums are not compared in this build.
pub fn stored(which: u8, patches: &[(u16, u8, Vec<u8>)]) {
    static CHECKPOINT: LazyLock<Vec<u8>> = LazyLock::new(|| encode(SAMPLE.tables()));
    static EDITS: LazyLock<Vec<u8>> = LazyLock::new(valid_edits);
    static CACHE: LazyLock<Vec<u8>> = LazyLock::new(valid_cache);
    let patched = |valid: &[u8]| {
        let mut bytes = valid.to_vec();
        for (place, resize, patch) in patches {
            let start = usize::from(*place) % (bytes.len() + 1);
            // Most patches keep the length, so that the framing stays whole.
            let replaced = if *resize < 16 {
                usize::from(*resize)
            } else {
                patch.len()
            };
            bytes.splice(
                start..bytes.len().min(start + replaced),
                patch.iter().copied(),
            );
        }
        bytes
    };
    let accepted = match which % 3 {
        0 => decode(&patched(&CHECKPOINT)).map(|tables| Snapshot::new(tables, 1, 1)),
        1 => decode_edits(&patched(&EDITS))
            .ok()
            .and_then(|edits| SAMPLE.apply(&Change::Edits(edits)).ok()),
        _ => read_cache(&patched(&CACHE)),
    };
    accepted.iter().for_each(ask);
}

fn valid_edits() -> Vec<u8> {
    let firsts = || {
        Kind::ALL
            .iter()
            .filter_map(|kind| SAMPLE.tables().rows(*kind).next())
    };
    let deletions = firsts().filter(|row| row.kind() == Kind::FieldPermissions);
    let deletions = deletions.map(|row| Edit::Delete(row.kind(), row.id()));
    encode_edits(
        &firsts()
            .map(|row| Edit::Put(row.record()))
            .chain(deletions)
            .collect::<Vec<_>>(),
    )
}

/// Every kind of frame. The org starts empty, so that most patches hit the framing.
fn valid_cache() -> Vec<u8> {
    let (folder, mut snapshot) = (
        tempfile::tempdir().unwrap(),
        Snapshot::new(Tables::default(), 1, 1),
    );
    let path = folder.path().join("cache");
    let mut saved = cache::write(&path, "org", "hub", &snapshot, None).unwrap();
    let user = Record::new(Kind::User)
        .with(user::ID, Id::new("ana"))
        .with(user::USERNAME, "ana");
    for edit in [Edit::Put(user), Edit::Delete(Kind::User, Id::new("ana"))] {
        snapshot = snapshot.apply(&Change::Edits(vec![edit])).unwrap();
        saved = cache::extend(&path, saved, &snapshot, Some(Instant::now()))
            .unwrap()
            .unwrap();
    }
    let bytes = fs::read(path).unwrap();
    assert_eq!(read_cache(&bytes).unwrap().revision(), 3);
    bytes
}

fn read_cache(bytes: &[u8]) -> Option<Snapshot> {
    let file = tempfile::NamedTempFile::new().unwrap();
    fs::write(&file, bytes).unwrap();
    let (tables, saved) = cache::read(file.path(), "org", "hub").ok()??;
    Some(Snapshot::new(tables, saved.mark.epoch, saved.mark.revision))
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
    Kind::ALL
        .iter()
        .flat_map(|kind| snapshot.tables().rows(*kind))
        .for_each(|row| drop(row.record()));
    for object in snapshot.object_names().into_iter().take(4) {
        let (permission, clock) = (
            Permission::Object {
                object,
                access: ObjectAccess::Edit,
            },
            Clock::at(0),
        );
        for user in snapshot
            .list(permission, ListOptions::default(), None, 4, &clock)
            .users
        {
            drop(snapshot.object_access(
                user.username,
                object,
                &[] as &[String],
                &[] as &[String],
                &clock,
            ));
        }
    }
}
