use super::*;
use crate::model::{Id, Kind, Record, Type, Value};
use crate::tables::{Edit, Tables};

/// Records of every type with every column filled, then some deletions.
fn edits(users: usize) -> Vec<Edit> {
    let mut random = fastrand::Rng::with_seed(3);
    let id = |kind: Kind, number: usize| match kind {
        Kind::User if number % 2 == 1 => Id::new(&format!("é|{number}")),
        _ => Id::new(&format!("{}{number:012}", kind.prefix())),
    };
    let mut edits = Vec::new();
    for kind in Kind::ALL.iter().copied() {
        for number in 0..if kind == Kind::User { users } else { 3 } {
            let mut record = Record::new(kind);
            for column in kind.columns() {
                let value = match column.ty {
                    Type::Id => id(kind, number).into(),
                    Type::Bool => random.bool().into(),
                    Type::DateTime => Value::Time(random.i64(-5..1 << 42)),
                    Type::Reference(reference) => {
                        let target = *random.choice(reference.to).unwrap();
                        // A record of the same type must exist before this one refers to it.
                        let count = if target == kind { number.min(3) } else { 3 };
                        number
                            .checked_rem(count)
                            .map(|other| id(target, other))
                            .into()
                    }
                    _ => format!(
                        "{}ü{number}",
                        if ["Field", "FullName"].contains(&column.name) {
                            "A."
                        } else {
                            ""
                        }
                    )
                    .into(),
                };
                record.set(column, value);
            }
            edits.push(Edit::Put(record));
        }
    }
    edits.extend(
        (3..users)
            .step_by(7)
            .map(|number| Edit::Delete(Kind::User, id(Kind::User, number))),
    );
    edits
}

fn tables(users: usize) -> Tables {
    let mut tables = Tables::default();
    edits(users)
        .iter()
        .for_each(|edit| tables.apply(edit, &mut Vec::new()).unwrap());
    tables
}

fn records(tables: &Tables) -> Vec<Record> {
    Kind::ALL
        .iter()
        .flat_map(|kind| tables.rows(*kind))
        .map(|row| row.record())
        .collect()
}

fn encode(tables: &Tables) -> Vec<u8> {
    Pieces::new(tables).flatten().collect()
}

fn decode(bytes: &[u8]) -> Result<Tables> {
    let mut decoder = Decoder::default();
    bytes
        .chunks(333)
        .try_for_each(|piece| decoder.push(piece))?;
    decoder.finish()
}

/// Changes each message of a checkpoint, and gives it the checksum that it then needs.
fn rewritten(checkpoint: &[u8], mut change: impl FnMut(&mut Vec<u8>)) -> Vec<u8> {
    let (magic, mut rest) = checkpoint.split_at(18);
    let (mut bytes, mut chain) = (magic.to_vec(), 0);
    while let Some(length) = rest.split_off(..4) {
        let message = rest
            .split_off(..u32::from_le_bytes(length.try_into().unwrap()) as usize)
            .unwrap();
        let mut message = message[..message.len() - 8].to_vec();
        change(&mut message);
        chain = xxhash_rust::xxh3::xxh3_64_with_seed(&message, chain);
        bytes.extend(
            [
                &(message.len() as u32 + 8).to_le_bytes()[..],
                &message,
                &chain.to_le_bytes(),
            ]
            .concat(),
        );
    }
    bytes
}

fn renamed(checkpoint: &[u8], from: &str, to: &str) -> Vec<u8> {
    rewritten(checkpoint, |message| {
        let places: Vec<_> = memchr::memmem::find_iter(message, from).collect();
        places
            .into_iter()
            .for_each(|place| message[place..place + to.len()].copy_from_slice(to.as_bytes()));
    })
}

#[test]
fn a_checkpoint_reads_back_and_takes_edits() {
    assert_eq!(decode(&encode(&Tables::default())).unwrap().total(), 0);
    let mut original = tables(1_100);
    let mut copy = decode(&encode(&original)).unwrap();
    assert_eq!(records(&copy), records(&original));
    for tables in [&mut original, &mut copy] {
        edits(1_200)
            .iter()
            .for_each(|edit| tables.apply(edit, &mut Vec::new()).unwrap());
    }
    let unordered = |tables| {
        records(tables)
            .into_iter()
            .collect::<std::collections::HashSet<_>>()
    };
    assert_eq!(unordered(&copy), unordered(&original));
}

#[test]
fn edits_read_back() {
    assert_eq!(decode_edits(&encode_edits(&edits(20))).unwrap(), edits(20));
}

#[test]
fn a_changed_or_missing_byte_is_noticed() {
    let (checkpoint, entry) = (encode(&tables(4)), encode_edits(&edits(4)));
    type Reads = fn(&[u8]) -> bool;
    let reads: [(&[u8], Reads); 2] = [
        (&checkpoint, |bytes| decode(bytes).is_ok()),
        (&entry, |bytes| decode_edits(bytes).is_ok()),
    ];
    for (bytes, reads) in reads {
        for place in (0..bytes.len()).step_by(11) {
            let mut changed = bytes.to_vec();
            changed[place] ^= 1 << (place % 8);
            assert!(!reads(&changed) && !reads(&bytes[..place]), "{place}");
        }
        assert!(reads(bytes) && !reads(&[bytes, &[0]].concat()));
    }
}

#[test]
fn nonsense_under_a_right_checksum_is_refused_or_harmless() {
    let (checkpoint, mut random, mut refused) =
        (encode(&tables(5)), fastrand::Rng::with_seed(4), 0);
    for _ in 0..600 {
        let changed = rewritten(&checkpoint, |message| {
            if random.u8(..12) == 0 {
                let place = random.usize(..message.len());
                message[place] = if random.bool() {
                    random.u8(..)
                } else {
                    random.u8(..4)
                };
            }
        });
        let Ok(mut tables) = decode(&changed) else {
            refused += 1;
            continue;
        };
        for record in records(&tables) {
            assert!(record.values().all(|(column, value)| !(column.required
                && column.reference().is_some())
                || *value != Value::Null));
            drop(tables.apply(&Edit::Put(record), &mut Vec::new()));
        }
    }
    assert!((100..550).contains(&refused), "{refused}");
}

#[test]
fn a_column_that_only_one_version_has_must_hold_nothing() {
    let frozen = |frozen: bool| {
        let mut tables = tables(3);
        for login in records(&tables)
            .into_iter()
            .filter(|record| record.kind() == Kind::UserLogin)
        {
            tables
                .apply(
                    &Edit::Put(login.with(crate::model::schema::user_login::IS_FROZEN, frozen)),
                    &mut Vec::new(),
                )
                .unwrap();
        }
        tables
    };
    let read_renamed = |tables: &Tables| {
        decode(&renamed(&encode(tables), "IsFrozen", "IsLocked")).map(|tables| records(&tables))
    };
    assert_eq!(read_renamed(&frozen(false)), Ok(records(&frozen(false))));
    assert_eq!(
        read_renamed(&frozen(true)),
        Err(CodecError::Newer(
            "the column \"IsLocked\" of UserLogin".into()
        ))
    );
}

#[test]
fn a_later_version_is_refused_by_name() {
    let later = rewritten(&encode(&Tables::default()), |message| message[1] = 2);
    assert_eq!(
        decode(&later).err(),
        Some(CodecError::Newer("format version 2".into()))
    );
}
