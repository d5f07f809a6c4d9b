//! Everything that a check can ask about either side, in pages, the most dangerous first.

use std::collections::BTreeMap;

use super::bits::{Bits, WIDTH};
use crate::model::schema::entity_access;
use crate::model::{FieldAccess, ObjectAccess, Permission, name, standard};
use crate::snapshot::Snapshot;
use crate::snapshot::fields::Field;

/// A name that no record has, so that it is answered as every such name is.
pub const ANY: &str = "*";

const OF_ALL_RECORDS: &[ObjectAccess] = &[
    ObjectAccess::ViewAllRecords,
    ObjectAccess::ModifyAllRecords,
    ObjectAccess::ViewAllFields,
];
const OF_OWN_RECORDS: &[ObjectAccess] = &[
    ObjectAccess::Read,
    ObjectAccess::Create,
    ObjectAccess::Edit,
    ObjectAccess::Delete,
];

/// One page of permissions.
pub enum Topic {
    /// A bit of the first word for each.
    Singles(Vec<Permission<String>>),
    /// A word for each [`FieldAccess`], with a bit for each field.
    Fields {
        object: String,
        fields: Vec<String>,
        implied: u64,
    },
}

impl Topic {
    pub fn permissions(&self, bits: Bits) -> impl Iterator<Item = Permission<&str>> {
        let places = bits
            .0
            .into_iter()
            .zip(FieldAccess::ALL)
            .filter(|(word, _)| *word != 0)
            .flat_map(|(word, access)| {
                (0..WIDTH)
                    .filter(move |place| word >> place & 1 == 1)
                    .map(move |place| (place, access))
            });
        places.filter_map(move |(place, access)| match self {
            Self::Singles(permissions) => permissions.get(place).map(Permission::borrowed),
            Self::Fields { object, fields, .. } => Some(Permission::Field {
                object: object.as_str(),
                field: fields.get(place)?.as_str(),
                access,
            }),
        })
    }

    /// The fields that follow their object or another field, and so go without saying.
    pub fn implied(&self) -> Bits {
        match self {
            Self::Fields { implied, .. } => Bits([*implied; 3]),
            Self::Singles(_) => Bits::default(),
        }
    }
}

/// One or more pages, which are laid out only when their turn comes.
pub enum Topics {
    Named(Vec<Permission<String>>),
    Object(String, &'static [ObjectAccess]),
    Fields(String),
}

impl Topics {
    /// The far-reaching ones, and the rest.
    pub fn all(sides: [&Snapshot; 2]) -> [Vec<Self>; 2] {
        let objects = distinct(
            sides
                .into_iter()
                .flat_map(Snapshot::object_names)
                .chain([ANY])
                .map(str::to_owned),
        );
        let on_objects = |access| {
            objects
                .iter()
                .map(move |object| Self::Object(object.clone(), access))
        };
        let names = distinct(
            sides
                .into_iter()
                .flat_map(Snapshot::user_permission_names)
                .map(str::to_owned),
        );
        let far_reaching = Self::named(names.into_iter().map(Permission::User).collect())
            .chain(on_objects(OF_ALL_RECORDS));
        let ordinary = on_objects(OF_OWN_RECORDS).chain(Self::named(entities(sides)));
        [
            far_reaching.collect(),
            ordinary
                .chain(objects.iter().cloned().map(Self::Fields))
                .collect(),
        ]
    }

    fn named(permissions: Vec<Permission<String>>) -> impl Iterator<Item = Self> {
        permissions
            .chunks(WIDTH)
            .map(|page| Self::Named(page.to_vec()))
            .collect::<Vec<_>>()
            .into_iter()
    }

    /// Whether the two sides share all that is stored about these, as two revisions of one org mostly do.
    pub fn are_untouched(&self, sides: [&Snapshot; 2]) -> bool {
        let (Self::Object(object, _) | Self::Fields(object)) = self else {
            return false;
        };
        leading_objects(object)
            .map(|(leader, _)| leader)
            .chain([object.as_str()])
            .all(|object| {
                let [Some(old), Some(new)] = sides.map(|side| side.index.objects.get(object))
                else {
                    return false;
                };
                old.is_shared_with(new) && old.derived.is_none() && new.derived.is_none()
            })
    }

    pub fn pages(&self, sides: [&Snapshot; 2]) -> Vec<Topic> {
        match self {
            Self::Named(permissions) => vec![Topic::Singles(permissions.clone())],
            Self::Object(object, kinds) => {
                let permissions = kinds.iter().map(|access| Permission::Object {
                    object: object.clone(),
                    access: *access,
                });
                vec![Topic::Singles(permissions.collect())]
            }
            Self::Fields(object) => field_pages(object, sides),
        }
    }
}

/// In alphabetical order.
fn distinct(names: impl Iterator<Item = String>) -> Vec<String> {
    let mut names: Vec<_> = names.collect();
    names.sort_by_cached_key(|name| name::folded(name));
    names.dedup_by(|a, b| name::same(a, b));
    names
}

/// One that shares its name with another, or has none, is asked for by its id.
fn entities(sides: [&Snapshot; 2]) -> Vec<Permission<String>> {
    let mut sorted = BTreeMap::new();
    for side in sides {
        let kinds = entity_access::ENTITY.targets().iter();
        for entity in kinds.flat_map(|kind| side.tables.rows(*kind)) {
            let entity_type = entity.entity_type().to_owned();
            let mut name = entity.full_name();
            let mut key = name::folded(&name);
            if side
                .index
                .grantors
                .entity_named(&entity_type, &name)
                .is_none()
            {
                name = entity.id().to_string();
                key = name.clone();
            }
            sorted.insert(
                (name::folded(&entity_type), key),
                Permission::SetupEntity { entity_type, name },
            );
        }
    }
    sorted.into_values().collect()
}

/// The other objects whose custom fields this one has too, each with the suffix that they take here.
fn leading_objects(object: &str) -> impl Iterator<Item = (&str, &'static str)> {
    ["__c", "__pc"]
        .into_iter()
        .filter_map(move |suffix| Some((standard::leader(object, suffix)?.object?, suffix)))
}

/// A part that no record names, such as `BillingCity`, is left out: its answers are those of what it is part of.
fn field_pages(object: &str, sides: [&Snapshot; 2]) -> Vec<Topic> {
    let of = |object| {
        sides
            .into_iter()
            .flat_map(move |side| side.field_names(object))
    };
    let borrowed = leading_objects(object).flat_map(|(leader, suffix)| {
        let stems = of(leader).filter_map(|field| name::strip_suffix(field, "__c"));
        stems
            .chain([ANY])
            .map(move |stem| format!("{stem}{suffix}"))
    });
    let fields = distinct(of(object).chain([ANY]).map(str::to_owned).chain(borrowed));
    let is_implied = |field: &str| {
        let [old, new] = sides.map(|side| {
            let index = side.index.objects.get(object)?;
            let facts = Field::find(&side.index.objects, index, object, field)?.facts;
            let is_unlisted =
                field.starts_with(ANY) || (field.ends_with("__pc") && index.field(field).is_none());
            (is_unlisted || !facts.permissionable).then_some(facts)
        });
        old.is_some() && old == new
    };
    let page = |fields: &[String]| {
        let implied = fields
            .iter()
            .enumerate()
            .map(|(place, field)| u64::from(is_implied(field)) << place)
            .sum();
        Topic::Fields {
            object: object.to_owned(),
            fields: fields.to_vec(),
            implied,
        }
    };
    fields.chunks(WIDTH).map(page).collect()
}
