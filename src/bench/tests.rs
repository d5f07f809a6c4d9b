use std::fs;
use std::path::Path;

use prost::Message;
use tempfile::TempDir;

use super::http2::{Connection, Event, Head, frame_message};
use super::*;
use crate::format::{self, Loaded};
use crate::model::{Kind, Permission};
use crate::proto::v1;
use crate::snapshot::Snapshot;
use crate::snapshot::tests::org;

fn generated(size: &str, seed: u64) -> TempDir {
    let folder = TempDir::new().unwrap();
    write_org(size.parse().unwrap(), seed, folder.path()).unwrap();
    folder
}

fn load(folder: &Path) -> Loaded {
    format::load(&[folder.to_owned()], &Default::default()).unwrap()
}

fn draw(snapshot: &Snapshot, topics: &[Topic]) -> anyhow::Result<Questions> {
    Questions::draw(
        snapshot,
        &Draw {
            count: 1_000,
            topics: topics.to_vec(),
            list_size: 100,
            seed: 1,
        },
    )
}

fn questions(topics: &[Topic]) -> Questions {
    draw(
        &Snapshot::new(load(generated("small", 1).path()).tables, 1, 1),
        topics,
    )
    .unwrap()
}

#[test]
fn a_made_up_org_has_its_size_and_loads_without_a_warning() {
    for seed in 1..4 {
        let loaded = load(generated("small", seed).path());
        assert!(loaded.warnings.is_empty(), "{loaded:?}");
        let count = |kind| loaded.tables.len(kind);
        assert_eq!(
            [Kind::User, Kind::PermissionSet, Kind::PermissionSetGroup].map(count),
            [300, 50, 12]
        );
        assert!((2_400..4_000).contains(&count(Kind::FieldPermissions)));
        assert!((1_500..2_100).contains(&count(Kind::PermissionSetAssignment)));
    }
}

#[test]
fn a_seed_decides_the_bytes_of_a_made_up_org() {
    let bytes = |seed| fs::read(generated("20", seed).path().join("FieldPermissions.csv")).unwrap();
    assert_eq!(bytes(7), bytes(7));
    assert_ne!(bytes(7), bytes(8));
}

#[test]
fn no_made_up_table_looks_like_a_cut_off_export() {
    let size = Size {
        users: 50_000,
        ..("small".parse().unwrap())
    };
    let folder = TempDir::new().unwrap();
    write_org(size, 1, folder.path()).unwrap();
    assert_eq!(
        fs::read_to_string(folder.path().join("User.csv"))
            .unwrap()
            .lines()
            .skip(1)
            .count(),
        50_001
    );
}

#[test]
fn a_made_up_org_overwrites_nothing() {
    let folder = TempDir::new().unwrap();
    fs::write(folder.path().join("User.csv"), "mine").unwrap();
    assert!(write_org("small".parse().unwrap(), 1, folder.path()).is_err());
    assert_eq!(
        fs::read_to_string(folder.path().join("User.csv")).unwrap(),
        "mine"
    );
}

#[test]
fn a_size_is_a_name_or_a_number_of_users() {
    let users = |text: &str| text.parse::<Size>().map(|size| size.users).ok();
    assert_eq!(
        ["Usual", "huge", "25,000"].map(users),
        [Some(10_000), Some(1_000_000), Some(25_000)]
    );
    assert_eq!(["", "0", "-1", "big", "10000001"].map(users), [None; 5]);
}

#[test]
fn questions_keep_to_their_topics_and_have_both_answers() {
    let checks = questions(&[Topic::Fields]).checks;
    assert!(
        checks
            .iter()
            .all(|check| matches!(check.permission.0, Permission::Field { .. }))
    );
    assert!((500..900).contains(&checks.iter().filter(|check| check.allowed).count()));
}

#[test]
fn saved_questions_read_back_the_same() {
    let (questions, folder) = (
        questions(&[Topic::Objects, Topic::Fields, Topic::Permissions]),
        TempDir::new().unwrap(),
    );
    let file = folder.path().join("questions.json");
    questions.save(&file).unwrap();
    assert_eq!(Questions::read(&file).unwrap(), questions);
    fs::write(&file, r#"{"version": 2, "checks": []}"#).unwrap();
    assert!(format!("{:#}", Questions::read(&file).unwrap_err()).contains("version 2"));
}

#[test]
fn an_org_without_users_has_no_questions() {
    let error = draw(&org("{}"), &[Topic::Objects]).unwrap_err();
    assert_eq!(error.to_string(), "the org has no users to ask about");
}

#[test]
fn a_list_is_right_only_with_exactly_its_users() {
    let questions = questions(&[Topic::Objects]);
    let users: Vec<_> = questions.lists[0]
        .users
        .iter()
        .map(|id| v1::User {
            id: id.clone(),
            ..Default::default()
        })
        .collect();
    let script = Script::new(questions, Mode::List, 1, None).unwrap();
    let is_right = |listed: Vec<v1::User>| {
        let page = v1::ListUsersWithPermissionResponse {
            users: listed,
            total_size: users.len() as u64,
            ..Default::default()
        };
        script.verify(0, &page.encode_to_vec(), 0).unwrap().is_ok()
    };
    assert!(is_right(users.clone()));
    assert!(!is_right(users[..users.len() - 1].to_vec()));
    assert!(!is_right([&users[..], &users[..1]].concat()));
    assert!(!is_right([&users[1..], &[v1::User::default()]].concat()));
}

fn frame(kind: u8, flags: u8, stream: u32, payload: &[u8]) -> Vec<u8> {
    [
        &((payload.len() as u32) << 8 | u32::from(kind)).to_be_bytes()[..],
        &[flags],
        &stream.to_be_bytes(),
        payload,
    ]
    .concat()
}

/// A connection with one call under way, on stream 1.
fn calling() -> Connection<()> {
    let head = Head {
        https: false,
        authority: "a".into(),
        authorization: None,
        paths: vec!["/a/b".into()],
    };
    let mut connection = Connection::new(head);
    connection.receive(&frame(4, 0, 0, &[]), |_| {}).unwrap();
    connection.open(0, ());
    connection
}

#[test]
fn an_answer_may_come_padded_in_pieces_and_with_continued_trailers() {
    let mut message = Vec::new();
    frame_message(b"yes", &mut message);
    let trailers = loona_hpack::Encoder::new().encode([
        (&b"grpc-status"[..], &b"14"[..]),
        (b"grpc-message", b"a%20b"),
    ]);
    let padded = [&[2], &message[..6], &[0, 0]].concat();
    let frames = [
        frame(0, 8, 1, &padded),
        frame(0, 0, 1, &message[6..]),
        frame(1, 1, 1, &trailers[..4]),
        frame(9, 4, 1, &trailers[4..]),
    ];
    let (mut connection, mut input, mut seen) = (calling(), Vec::new(), Vec::new());
    for byte in frames.concat() {
        input.push(byte);
        let used = connection.receive(&input, |event| match event {
            Event::Message((), message) => seen.push(String::from_utf8_lossy(message).into_owned()),
            Event::End((), cause) => seen.extend(cause),
        });
        input.drain(..used.unwrap());
    }
    assert_eq!(seen, ["yes", "Unavailable: a b"]);
}

#[test]
fn a_request_waits_for_both_windows() {
    let mut connection = calling();
    connection.output.clear();
    connection.send(1, &[7; 70_000], true);
    let sent =
        |connection: &Connection<()>| connection.output.iter().filter(|byte| **byte == 7).count();
    for (stream, expected) in [(0, 65_535), (1, 70_000)] {
        assert_eq!(sent(&connection), 65_535);
        connection
            .receive(&frame(8, 0, stream, &65_536_u32.to_be_bytes()), |_| {})
            .unwrap();
        assert_eq!(sent(&connection), expected);
    }
}

#[test]
fn no_frame_from_a_server_panics_the_client() {
    let mut rng = fastrand::Rng::with_seed(1);
    let refused = (0..20_000).filter(|_| {
        let payload: Vec<_> = (0..rng.usize(..12)).map(|_| rng.u8(..)).collect();
        calling()
            .receive(
                &frame(rng.u8(..10), rng.u8(..), rng.u32(..2), &payload),
                |_| {},
            )
            .is_err()
    });
    assert!((1..20_000).contains(&refused.count()));
}
