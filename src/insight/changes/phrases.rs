//! Names many permissions in few words: "Read and Edit on Account, Lead and 3 more objects".

use std::collections::{BTreeMap, BTreeSet};

use indicatif::HumanCount;
use roaring::RoaringBitmap;

use crate::insight::risk::Risk;
use crate::insight::words::listed;
use crate::model::{AccessSet, FieldAccess, ObjectAccess, Permission};
use crate::snapshot::diff::ANY;

/// The order of lines of one risk.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Rank {
    Users,
    UserPermissions,
    Objects,
    SetupEntities,
    Fields,
}

pub struct Phrase {
    pub risk: Risk,
    pub rank: Rank,
    pub subjects: RoaringBitmap,
    pub text: String,
}

/// The changes to the fields of one object.
#[derive(Default)]
struct Fields<'a> {
    names: BTreeMap<FieldAccess, BTreeSet<&'a str>>,
    subjects: RoaringBitmap,
    /// How many pairs of a subject and a permission were added.
    pairs: u64,
}

/// What is gained, or lost, through one grantor.
#[derive(Default)]
pub struct Phrases<'a> {
    singles: BTreeMap<Permission<&'a str>, RoaringBitmap>,
    fields: BTreeMap<&'a str, Fields<'a>>,
}

/// Gathers the items that have the same key and the same subjects.
fn gather<K: Ord, T>(
    items: impl IntoIterator<Item = (K, RoaringBitmap, T)>,
) -> impl Iterator<Item = (K, RoaringBitmap, Vec<T>)> {
    let mut groups = BTreeMap::new();
    for (position, (key, subjects, item)) in items.into_iter().enumerate() {
        let group = groups.entry((key, Vec::from_iter(&subjects)));
        let (_, _, items) = group.or_insert((position, subjects, Vec::new()));
        items.push(item);
    }
    let mut groups = Vec::from_iter(groups);
    groups.sort_unstable_by_key(|(_, (position, ..))| *position);
    groups
        .into_iter()
        .map(|((key, _), (_, subjects, items))| (key, subjects, items))
}

impl<'a> Phrases<'a> {
    pub fn add(&mut self, permission: Permission<&'a str>, subjects: RoaringBitmap) {
        if !subjects.is_empty() {
            *self.singles.entry(permission).or_default() |= subjects;
        }
    }

    /// All are of one object.
    pub fn add_fields(
        &mut self,
        permissions: impl Iterator<Item = Permission<&'a str>>,
        subjects: &RoaringBitmap,
    ) {
        let mut permissions = permissions.peekable();
        if subjects.is_empty() {
            return;
        }
        let Some(Permission::Field { object, .. }) = permissions.peek() else {
            return;
        };
        let fields = self.fields.entry(object).or_default();
        fields.subjects |= subjects;
        for permission in permissions {
            let Permission::Field { field, access, .. } = permission else {
                continue;
            };
            fields.names.entry(access).or_default().insert(field);
            fields.pairs += subjects.len();
        }
    }

    pub fn finish(self, most: usize) -> Vec<Phrase> {
        let mut on_objects = Vec::new();
        let mut named = Vec::new();
        for (permission, subjects) in self.singles {
            let rank = match permission {
                Permission::Object { object, access } => {
                    on_objects.push((object, subjects, access));
                    continue;
                }
                Permission::User(_) => Rank::UserPermissions,
                _ => Rank::SetupEntities,
            };
            named.push(((Risk::of(permission), rank), subjects, permission));
        }
        let mut phrases = Vec::new();
        for ((risk, rank), subjects, permissions) in gather(named) {
            // No powerful permission may hide behind "and 3 more".
            let most = if risk == Risk::Critical {
                usize::MAX
            } else {
                most
            };
            let text = listed(permissions, most, "");
            phrases.push(Phrase {
                risk,
                rank,
                subjects,
                text,
            });
        }
        phrases.extend(object_phrases(on_objects, most));
        let fields = self
            .fields
            .into_iter()
            .map(|(object, fields)| ((), fields.subjects.clone(), (object, fields)));
        for ((), subjects, objects) in gather(fields) {
            let size = if objects.len() > most {
                objects.len()
            } else {
                1
            };
            let phrase = |objects| {
                let text = field_phrase(objects, most);
                Phrase {
                    risk: Risk::Normal,
                    rank: Rank::Fields,
                    subjects: subjects.clone(),
                    text,
                }
            };
            phrases.extend(objects.chunks(size).map(phrase));
        }
        phrases
    }
}

fn object_phrases(
    on_objects: Vec<(&str, RoaringBitmap, ObjectAccess)>,
    most: usize,
) -> impl Iterator<Item = Phrase> {
    let by_object = gather(on_objects)
        .map(|(object, subjects, access)| (AccessSet::from_iter(access).bits(), subjects, object));
    gather(by_object).map(move |(bits, subjects, objects)| {
        let access = Vec::from_iter(AccessSet::from_bits_retain(bits).members());
        let risk = access
            .iter()
            .map(|access| {
                Risk::of(Permission::Object {
                    object: ANY,
                    access: *access,
                })
            })
            .min();
        let access = listed(access.into_iter().map(ObjectAccess::name), usize::MAX, "");
        let text = format!("{access} on {}", listed(objects, most, "objects"));
        Phrase {
            risk: risk.unwrap_or(Risk::Normal),
            rank: Rank::Objects,
            subjects,
            text,
        }
    })
}

/// The objects have the same subjects.
fn field_phrase(objects: &[(&str, Fields<'_>)], most: usize) -> String {
    let mut clauses = Vec::<(Vec<&str>, Vec<(&str, &str)>)>::new();
    for access in FieldAccess::ALL {
        let of_each = objects.iter().flat_map(|(object, fields)| {
            fields
                .names
                .get(&access)
                .into_iter()
                .flatten()
                .map(move |field| (*object, *field))
        });
        let names = Vec::from_iter(of_each);
        match clauses.iter_mut().find(|(_, others)| *others == names) {
            Some((kinds, _)) => kinds.push(access.name()),
            None if names.is_empty() => {}
            None => clauses.push((vec![access.name()], names)),
        }
    }
    let clause = |(kinds, names): (Vec<&str>, Vec<(&str, &str)>)| {
        let fields = match objects {
            [_] => listed(
                names
                    .iter()
                    .map(|(object, field)| format!("{object}.{field}")),
                most,
                "fields",
            ),
            _ => format!(
                "{} field{}",
                HumanCount(names.len() as u64),
                if names.len() == 1 { "" } else { "s" }
            ),
        };
        format!("{} on {fields}", listed(kinds, usize::MAX, ""))
    };
    // Whether each subject has each of the changes.
    let is_even = objects.iter().all(|(_, fields)| {
        let permissions: usize = fields.names.values().map(BTreeSet::len).sum();
        fields.pairs == fields.subjects.len() * permissions as u64
    });
    let mut text = if is_even {
        String::new()
    } else {
        "some or all of ".to_owned()
    };
    text += &Vec::from_iter(clauses.into_iter().map(clause)).join(", and ");
    if objects.len() > 1 {
        text += &format!(
            " of {}",
            listed(objects.iter().map(|(object, _)| object), most, "objects")
        );
    }
    text
}
