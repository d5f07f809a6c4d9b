//! What is worked out from an org's sharing configuration, and when that must be done again.

use std::sync::{Arc, OnceLock};

use hashbrown::HashTable;

use super::directory::{Directory, DirectoryIndex};
use super::name::Name;
use super::object::ObjectSharing;
use super::plan::Plan;
use super::rule::restriction;
use super::{RecordAction, Sharing, SharingError};
use crate::model::schema::{
    entity_definition, entity_particle, restriction_rule, sharing_fault, user,
};
use crate::model::{Column, Kind, Value, name};
use crate::tables::{Handle, Row, Tables};

/// The index, built when a record is first asked about. An org that is never asked pays nothing.
///
/// Revisions share it until a change touches what it was built from.
#[derive(Clone, Default)]
pub struct SharingCache(Arc<OnceLock<Result<Box<Index>, SharingError>>>);

impl SharingCache {
    /// `tables` must be those that this cache was made or last updated for.
    pub fn open<'a>(&'a self, tables: &'a Tables) -> Result<Sharing<'a>, SharingError> {
        match self.0.get_or_init(|| Index::build(tables).map(Box::new)) {
            Ok(index) => Ok(Sharing {
                directory: Directory::new(tables, &index.directory),
                index,
            }),
            Err(error) => Err(error.clone()),
        }
    }

    /// The cache for `new`, given that this is the one for `old` and that only `touched` differ.
    #[must_use]
    pub fn updated(&self, old: &Tables, new: &Tables, touched: &[Handle]) -> Self {
        let has_restrictions = new.len(Kind::RestrictionRule) > 0;
        let matters = |handle: &Handle| {
            let before = old.row(*handle);
            let after = new.row(*handle);
            affects_sharing(handle.kind, before, after, has_restrictions)
        };
        if touched.iter().any(matters) {
            Self::default()
        } else {
            self.clone()
        }
    }
}

const USER_COLUMNS: &[&Column] = &[
    user::ID,
    user::USERNAME,
    user::USER_TYPE,
    user::ROLE,
    user::MANAGER,
    user::NICKNAME,
];
const OBJECT_COLUMNS: &[&Column] = &[
    entity_definition::INTERNAL_SHARING_MODEL,
    entity_definition::EXTERNAL_SHARING_MODEL,
    entity_definition::HIERARCHIES,
];
const FIELD_COLUMNS: &[&Column] = &[
    entity_particle::DATA_TYPE,
    entity_particle::MASTER_OBJECT,
    entity_particle::WRITE_REQUIRES_MASTER_READ,
];

fn affects_sharing(
    kind: Kind,
    before: Option<Row<'_>>,
    after: Option<Row<'_>>,
    has_restrictions: bool,
) -> bool {
    let value = |row: Option<Row<'_>>, column| row.map_or(Value::Null, |row| row.get(column));
    let differs = |columns: &[&'static Column]| {
        columns
            .iter()
            .any(|column| value(before, column) != value(after, column))
    };
    // One change may delete a record and put another in its slot.
    let is_replaced = || matches!((before, after), (Some(a), Some(b)) if a.id() != b.id());
    match kind {
        // A restriction rule can name any field of a user, a profile or a custom permission.
        Kind::User | Kind::KeptColumns | Kind::Profile | Kind::CustomPermission
            if has_restrictions =>
        {
            true
        }
        Kind::User => differs(USER_COLUMNS),
        Kind::EntityDefinition => differs(OBJECT_COLUMNS) || is_replaced(),
        Kind::EntityParticle => differs(FIELD_COLUMNS) || is_replaced(),
        Kind::UserRole
        | Kind::RecordType
        | Kind::Organization
        | Kind::Territory2
        | Kind::Group
        | Kind::GroupMember
        | Kind::SharingRule
        | Kind::RestrictionRule
        | Kind::SharingFault => true,
        _ => false,
    }
}

/// One plan for each action, without and with derived shares.
type Plans = [[OnceLock<Plan>; RecordAction::ALL.len()]; 2];

pub struct ObjectEntry {
    name: Name,
    pub sharing: OnceLock<Arc<ObjectSharing>>,
    pub plans: OnceLock<Box<Plans>>,
}

pub struct Index {
    directory: DirectoryIndex,
    /// The objects that the org names. Any other is worked out anew, so callers cannot fill memory.
    objects: HashTable<ObjectEntry>,
}

impl Index {
    fn build(tables: &Tables) -> Result<Self, SharingError> {
        let directory = DirectoryIndex::new(tables);
        if let Some(fault) = unread_configuration(tables).or_else(|| directory.fault(tables)) {
            return Err(SharingError::Configuration(format!(
                "no question about records can be answered: {fault}"
            )));
        }
        let mut objects = HashTable::with_capacity(tables.len(Kind::EntityDefinition));
        for entity in tables.rows(Kind::EntityDefinition) {
            let entry = ObjectEntry {
                name: Name::new(entity.name()),
                sharing: OnceLock::new(),
                plans: OnceLock::new(),
            };
            objects.insert_unique(entry.name.hash(), entry, |entry| entry.name.hash());
        }
        Ok(Self { directory, objects })
    }

    pub fn object(&self, object: &str) -> Option<&ObjectEntry> {
        self.objects
            .find(name::hash(object), |entry| entry.name.is(object))
    }
}

/// Configuration that may limit access, and that grantd could not read.
fn unread_configuration(tables: &Tables) -> Option<String> {
    if let Some(fault) = tables.rows(Kind::SharingFault).min_by_key(Row::id) {
        let message = fault.text(sharing_fault::MESSAGE);
        return Some(format!("{}: {message}", fault.name()));
    }
    let names_no_object = |rule: &Row<'_>| {
        let object = rule.text(restriction_rule::OBJECT).trim();
        restriction::is_enforced(*rule) && !name::is_plain(object)
    };
    let rule = tables.rows(Kind::RestrictionRule).find(names_no_object)?;
    Some(format!(
        "the restriction rule {} does not say which object it limits",
        rule.full_name()
    ))
}
