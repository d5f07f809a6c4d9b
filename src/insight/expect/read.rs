//! Reads expectations from YAML. Whatever would leave one unchecked is an error.

use std::sync::Arc;

use super::record::{self, TestRecord};
use super::{Claim, Expectation, Subject};
use crate::format::yaml::keys::Keys;
use crate::format::yaml::tree::{self, Node};
use crate::format::{LoadError, parse_date};
use crate::insight::words::noun;
use crate::model::spelling::{self, Slip};
use crate::model::{Kind, Permission, name};

const VERSION: &str = "1";
const MAX_EXPECTATIONS: usize = 100_000;

#[rustfmt::skip]
const KEYS: &[&str] = &[
    "name", "user", "users", "profile", "set", "group", "only", "nobody_has_both", "can", "cannot", "except",
    "activated", "at", "allow_unknown", "object", "record", "related", "use_derived_shares",
];
/// The keys that say whom an entry is about, and the other keys that each goes with.
const FORMS: [(&str, &[&str]); 7] = [
    ("user", &["can", "cannot", "activated"]),
    ("users", &["can", "cannot", "activated"]),
    ("profile", &["can", "cannot"]),
    ("set", &["can", "cannot"]),
    ("group", &["can", "cannot"]),
    ("only", &["can"]),
    ("nobody_has_both", &["except"]),
];
const COMMON_KEYS: [&str; 3] = ["name", "at", "allow_unknown"];
const GRANTOR_KINDS: [Kind; 3] = [Kind::Profile, Kind::PermissionSet, Kind::PermissionSetGroup];

type Result<T> = std::result::Result<T, LoadError>;

pub fn read(text: &str) -> Result<Vec<Expectation>> {
    let mut expectations = Vec::new();
    for document in tree::parse(text)? {
        let top = Keys::new(&document, "the file", &["version", "tests"])?;
        top.check_version(VERSION)?;
        for entry in top.items("tests") {
            read_entry(entry, &mut expectations)?;
        }
    }
    if expectations.is_empty() {
        return Err(LoadError::new("there are no tests in it").help("list them under `tests:`"));
    }
    Ok(expectations)
}

fn read_entry(entry: &Node, expectations: &mut Vec<Expectation>) -> Result<()> {
    let keys = Keys::new(entry, "a test", KEYS)?;
    let form = form(entry, &keys)?;
    let at = keys.get("at").map(|node| {
        let text = node.text("`at`")?;
        parse_date(text, None)
            .map_err(|error| node.error(format!("`at`: {error}"), "write it as 2027-04-03"))
    });
    let title = keys.text("name")?;
    let at = at.transpose()?;
    let allows_unknown = keys.flag("allow_unknown")? == Some(true);
    let activated: Vec<_> = keys
        .names("activated")?
        .into_iter()
        .map(|(name, _)| name.to_owned())
        .collect();
    let before = expectations.len();
    let mut expect = |line, claim| {
        if expectations.len() == MAX_EXPECTATIONS {
            return Err(entry.error(
                format!("a file holds at most {MAX_EXPECTATIONS} expectations"),
                "split it",
            ));
        }
        expectations.push(Expectation {
            line,
            title: title.to_owned(),
            claim,
            activated: activated.clone(),
            at,
            allows_unknown,
        });
        Ok(())
    };
    let record = TestRecord::read(entry, &keys)?.map(Arc::new);
    let mut can = Vec::new();
    let mut cannot = Vec::new();
    if let Some(record) = record {
        for (line, claim, action) in record::claims(&keys, form)? {
            expect(line, Claim::OnRecord(claim, action, record.clone()))?;
        }
    } else {
        can = permissions(&keys, "can")?;
        cannot = permissions(&keys, "cannot")?;
    }
    match form {
        "only" => {
            let allowed = subjects(&keys, form)?;
            for (line, one) in can {
                expect(line, Claim::Only(allowed.clone(), vec![one]))?;
            }
        }
        "nobody_has_both" => {
            let both: Vec<_> = permissions(&keys, form)?
                .into_iter()
                .map(|(_, one)| one)
                .collect();
            if both.len() != 2 {
                return Err(entry.error(
                    format!("`{form}` takes two permissions, not {}", both.len()),
                    "write a test for each pair",
                ));
            }
            expect(entry.line, Claim::Only(subjects(&keys, "except")?, both))?;
        }
        _ => {
            let kind = GRANTOR_KINDS
                .into_iter()
                .find(|kind| noun(*kind) == form)
                .unwrap_or(Kind::User);
            for item in keys.items(form) {
                let subject = Subject {
                    kind,
                    name: item.text(&format!("`{form}`"))?.to_owned(),
                };
                for (line, one) in &can {
                    expect(*line, Claim::Can(subject.clone(), one.clone()))?;
                }
                for (line, one) in &cannot {
                    expect(*line, Claim::Cannot(subject.clone(), one.clone()))?;
                }
            }
        }
    }
    if expectations.len() == before {
        return Err(entry.error(
            "this test expects nothing".into(),
            "name someone, and permissions under `can` or `cannot`",
        ));
    }
    Ok(())
}

/// The key that says whom the entry is about.
fn form(entry: &Node, keys: &Keys<'_>) -> Result<&'static str> {
    let Some((form, companions)) = FORMS.into_iter().find(|(key, _)| keys.get(key).is_some())
    else {
        let help = format!("give it one of: {}", FORMS.map(|(key, _)| key).join(", "));
        return Err(entry.error("this test is about nobody".into(), &help));
    };
    for (key, node) in KEYS.iter().filter_map(|key| Some((*key, keys.get(key)?))) {
        let fits_record = record::KEYS.contains(&key) && ["user", "users", "only"].contains(&form);
        if key != form && !companions.contains(&key) && !COMMON_KEYS.contains(&key) && !fits_record
        {
            return Err(node.error(
                format!("`{key}` does not go with `{form}`"),
                "start another test with a dash",
            ));
        }
        if node.is_blank() {
            return Err(node.error(
                format!("`{key}` is blank"),
                "fill it in, or write [] for none",
            ));
        }
    }
    Ok(form)
}

fn permissions(keys: &Keys<'_>, key: &str) -> Result<Vec<(u32, Permission<String>)>> {
    let read = |(text, line): (&str, u32)| {
        let error = |Slip { cause, help }| {
            help.into_iter()
                .fold(LoadError::new(cause), LoadError::help)
                .on_line(line)
        };
        Ok((line, spelling::parse(text).map_err(error)?))
    };
    keys.names(key)?.into_iter().map(read).collect()
}

/// Users, or after `profile:`, `set:` or `group:` all who are assigned that.
fn subjects(keys: &Keys<'_>, key: &str) -> Result<Vec<Subject>> {
    let read = |item: &Node| {
        let pairs = item.is_map().then(|| item.pairs("")).transpose()?;
        let text = match pairs.as_deref() {
            // With a space after its colon, YAML reads `profile: Admin` as a map.
            Some([pair]) => format!("{}:{}", pair.key, pair.value.text(pair.key)?),
            _ => item.text(&format!("an item of `{key}`"))?.to_owned(),
        };
        let split_at_prefix = |kind| {
            Some((
                kind,
                name::strip_prefix(&text, noun(kind))?.strip_prefix(':')?,
            ))
        };
        let (kind, name) = GRANTOR_KINDS
            .into_iter()
            .chain([Kind::User])
            .find_map(split_at_prefix)
            .unwrap_or((Kind::User, &text));
        Ok(Subject {
            kind,
            name: name.trim().to_owned(),
        })
    };
    keys.items(key).iter().map(read).collect()
}
