use super::*;
use crate::model::schema::user;
use crate::model::{Id, Kind, Record};
use crate::tables::{Change, Edit};

/// A file at revision 3, and its length after each revision.
fn sample(path: &Path) -> (Vec<u8>, Vec<usize>) {
    let mut snapshot = Snapshot::new(Tables::default(), 7, 0);
    let mut saved = write(path, "default", "a hub", &snapshot, None).unwrap();
    let mut lengths = vec![saved.length as usize];
    for name in ["ana", "ben", "cy"] {
        let record = Record::new(Kind::User)
            .with(user::ID, Id::new(name))
            .with(user::USERNAME, name);
        snapshot = snapshot
            .apply(&Change::Edits(vec![Edit::Put(record)]))
            .unwrap();
        saved = extend(path, saved, &snapshot, None).unwrap().unwrap();
        lengths.push(saved.length as usize);
    }
    (fs::read(path).unwrap(), lengths)
}

fn revision_of(path: &Path, content: &[u8]) -> Option<u64> {
    fs::write(path, content).unwrap();
    let (_, saved) = read(path, "default", "a hub").ok()??;
    Some(saved.mark.revision)
}

#[test]
fn no_flipped_bit_passes_for_an_earlier_revision() {
    let file = tempfile::NamedTempFile::new().unwrap();
    let (whole, _) = sample(file.path());
    for bit in 0..whole.len() * 8 {
        let mut damaged = whole.clone();
        damaged[bit / 8] ^= 1 << (bit % 8);
        let revision = revision_of(file.path(), &damaged);
        assert!(
            matches!(revision, None | Some(3)),
            "bit {bit} gives {revision:?}"
        );
    }
}

#[test]
fn an_end_that_is_torn_anywhere_leaves_the_revision_before_it() {
    let file = tempfile::NamedTempFile::new().unwrap();
    let (whole, lengths) = sample(file.path());
    for length in lengths[0]..=whole.len() {
        let expected = lengths.iter().rposition(|end| *end <= length).unwrap() as u64;
        assert_eq!(revision_of(file.path(), &whole[..length]), Some(expected));
        let mut padded = whole[..length].to_vec();
        padded.resize(whole.len() + 100, 0);
        assert_eq!(
            revision_of(file.path(), &padded),
            Some(expected),
            "{length} bytes and zeros"
        );
    }
}
