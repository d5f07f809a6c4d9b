//! One object's field facts.
//!
//! EntityParticle "has parity with describe", so it may hide fields from the integration user, and
//! IsCreatable and IsUpdatable may say only what that user can write. True is always proof. False is
//! believed only where nothing else explains it.

use std::collections::BTreeMap;
use std::time::Instant;

use foldhash::HashSet;
use serde_json::Value;

use crate::model::schema::entity_particle;
use crate::model::{Kind, name};
use crate::salesforce::client::{Record, flag, text};
use crate::salesforce::error::{Error, Result};
use crate::salesforce::mirror::pace::Pace;
use crate::salesforce::mirror::rows::Rows;
use crate::salesforce::mirror::served::as_sent;
use crate::tables::Tables;

/// Those that the org's describe has are asked for.
pub const COLUMNS: &[&str] = &[
    "QualifiedApiName",
    "IsPermissionable",
    "IsCreatable",
    "IsUpdatable",
    "IsCalculated",
    "IsAutoNumber",
    "DataType",
    "ReferenceTo",
    "RelationshipOrder",
    "IsWriteRequiresMasterRead",
];

#[derive(Default)]
pub struct Object {
    /// `None` until the facts have been read.
    rows: Option<Rows>,
    /// The fields that permission rows name.
    named: BTreeMap<Box<str>, Named>,
    /// Whether some row gives Edit on the object, which proves that it can be written.
    is_edited: bool,
    /// `None` where the facts are missing or known to be old.
    pub due: Option<Instant>,
    pub fault: Option<Error>,
    /// The org cut its facts short, or has none for a field that a row names.
    pub lacks_fields: bool,
    /// Rows give Edit on the object, and yet the facts show no field that can be written.
    pub follows_the_asker: bool,
}

struct Named {
    /// Whether some row gives Edit on the field, which proves that it can be written.
    is_edited: bool,
    last_seen: Instant,
}

/// What the integration user can do to the object, as far as its fields show.
#[derive(Clone, Copy)]
struct Asker {
    creates: bool,
    updates: bool,
}

impl Object {
    pub fn rows(&self) -> Option<&Rows> {
        self.rows.as_ref()
    }

    pub fn named_fields(&self) -> impl Iterator<Item = &str> {
        self.named.keys().map(AsRef::as_ref)
    }

    /// A field that no row has named is new, or was required until now, so the facts are read again.
    pub fn note(&mut self, row: &Record) {
        let is_mute = text(row, "ParentId").starts_with(Kind::MutingPermissionSet.prefix());
        let is_edited = flag(row, "PermissionsEdit") == Some(true) && !is_mute;
        if !row.contains_key("Field") {
            self.is_edited |= is_edited;
            return;
        }
        let field = text(row, "Field").split_once('.');
        let Some((_, field)) = field.filter(|(_, field)| name::is_plain(field)) else {
            return;
        };
        let last_seen = Instant::now();
        let is_news = match self.named.get_mut(field) {
            Some(named) => {
                let is_news = is_edited && !named.is_edited;
                named.is_edited |= is_edited;
                named.last_seen = last_seen;
                is_news
            }
            None => {
                self.named.insert(
                    field.into(),
                    Named {
                        is_edited,
                        last_seen,
                    },
                );
                true
            }
        };
        if is_news {
            self.due = None;
        }
    }

    pub fn fail(&mut self, error: Error, pace: Pace) {
        self.due = Some(match self.fault {
            None => Instant::now(),
            Some(_) if error.hides_type() || error.rejects_query() => pace.next_refresh(),
            Some(_) => pace.second_look(),
        });
        self.fault = Some(error);
    }

    pub fn replace(
        &mut self,
        object: &str,
        particles: &[Record],
        are_all: bool,
        due: Instant,
        pace: Pace,
    ) -> Result<()> {
        // Every row is read again within the refresh, so a field that was not seen for longer is gone.
        let forgotten_after = pace.refresh.saturating_mul(2).max(pace.interval * 100);
        self.named
            .retain(|_, named| named.last_seen.elapsed() < forgotten_after);

        let any = |column| {
            particles
                .iter()
                .any(|particle| flag(particle, column) == Some(true))
        };
        let asker = Asker {
            creates: any("IsCreatable"),
            updates: any("IsUpdatable"),
        };
        let mut records = Vec::new();
        let mut described = HashSet::default();
        for particle in particles {
            let field = text(particle, "QualifiedApiName");
            if !name::is_plain(field) {
                continue;
            }
            described.insert(name::folded(field));
            if flag(particle, "IsPermissionable") == Some(false) {
                self.named.remove(field);
            }
            let is_edited = self.named.get(field).is_some_and(|named| named.is_edited);
            records.push(facts_of(object, field, particle, asker, is_edited));
        }
        let undescribed = self.undescribed(object, &described);
        self.lacks_fields = !are_all || particles.is_empty() || !undescribed.is_empty();
        self.follows_the_asker = self.is_edited && !asker.updates && !particles.is_empty();
        records.extend(undescribed);
        self.rows = Some(Rows::pack(&records)?);
        self.due = Some(due);
        self.fault = None;
        Ok(())
    }

    /// Until facts have been read: those that are being served, as after a restart from a cache.
    pub fn stand_ins(&self, object: &str, served: Option<&Tables>) -> Vec<Record> {
        let mut records = Vec::new();
        let mut described = HashSet::default();
        let definitions = served.map(|served| served.named(Kind::EntityDefinition, object));
        for definition in definitions.unwrap_or_default() {
            for row in definition.children(entity_particle::SOBJECT_TYPE) {
                let Some((_, field)) = row.name().split_once('.') else {
                    continue;
                };
                let is_edited = self.named.get(field).is_some_and(|named| named.is_edited);
                let is_outdated = match row.fact(entity_particle::IS_PERMISSIONABLE) {
                    None => true,
                    // A row shows that the field is no longer required.
                    Some(false) => self.named.contains_key(field),
                    Some(true) => {
                        is_edited && row.fact(entity_particle::IS_UPDATABLE) == Some(false)
                    }
                };
                if !is_outdated {
                    let mut record = as_sent(row);
                    record.shift_remove(entity_particle::ID.name);
                    record.shift_remove(entity_particle::SOBJECT_TYPE.name);
                    records.push(record);
                    described.insert(name::folded(field));
                }
            }
        }
        records.extend(self.undescribed(object, &described));
        records
    }

    /// A custom field with no facts may be a formula, so it can be written only if a row says so.
    /// Standard fields are left to the built-in table.
    fn undescribed(&self, object: &str, described: &HashSet<String>) -> Vec<Record> {
        let mut records = Vec::new();
        for (field, named) in &self.named {
            if is_custom(field) && !described.contains(&name::folded(field)) {
                let writable = Some(named.is_edited);
                records.push(record(object, field, Some(true), writable, writable));
            }
        }
        records
    }
}

fn is_custom(field: &str) -> bool {
    field.ends_with("__c")
}

fn facts_of(object: &str, field: &str, particle: &Record, asker: Asker, is_edited: bool) -> Record {
    let is_permissionable = flag(particle, "IsPermissionable");
    let is_calculated = flag(particle, "IsCalculated");
    // The reference and real orgs spell this column in different letter cases.
    let is_numbered = flag(particle, "IsAutoNumber").or(flag(particle, "IsAutonumber"));
    let says_creatable = flag(particle, "IsCreatable") == Some(true);
    let says_updatable = flag(particle, "IsUpdatable") == Some(true);
    let master = master_of(particle);

    let writable = |says: bool, asker_could: bool| {
        if is_calculated == Some(true) || is_numbered == Some(true) {
            return Some(false);
        }
        // The asker's field permissions are not what stands in the way here.
        let has_field = is_permissionable == Some(false) || says_creatable || says_updatable;
        if says || (asker_could && has_field) {
            Some(says)
        } else if is_edited {
            Some(true)
        } else if is_permissionable == Some(false) {
            None
        } else {
            // Only Edit Read Only Fields could open it. Of custom fields, the calculated are known.
            Some(!asker_could && is_custom(field) && is_calculated == Some(false))
        }
    };
    let creatable = writable(says_creatable, asker.creates);
    let mut updatable = writable(says_updatable, asker.updates);
    if master.is_some() {
        // Nothing else says whether a detail may move to another master.
        updatable = updatable.or(Some(false));
    }

    let mut record = record(object, field, is_permissionable, creatable, updatable);
    let requires_read = master.and(flag(particle, "IsWriteRequiresMasterRead"));
    record.insert(
        entity_particle::DATA_TYPE.name.into(),
        text(particle, "DataType").into(),
    );
    record.insert(entity_particle::MASTER_OBJECT.name.into(), master.into());
    record.insert(
        entity_particle::WRITE_REQUIRES_MASTER_READ.name.into(),
        requires_read.into(),
    );
    record
}

/// Only a master-detail field has an order among its object's relationships.
fn master_of(particle: &Record) -> Option<&str> {
    particle.get("RelationshipOrder")?.as_u64()?;
    let targets = particle.get("ReferenceTo")?.get("referenceTo")?;
    targets.get(0).and_then(Value::as_str)
}

fn record(
    object: &str,
    field: &str,
    permissionable: Option<bool>,
    creatable: Option<bool>,
    updatable: Option<bool>,
) -> Record {
    let mut record = Record::new();
    record.insert(
        entity_particle::FULL_NAME.name.into(),
        format!("{object}.{field}").into(),
    );
    record.insert(
        entity_particle::IS_PERMISSIONABLE.name.into(),
        permissionable.into(),
    );
    record.insert(entity_particle::IS_CREATABLE.name.into(), creatable.into());
    record.insert(entity_particle::IS_UPDATABLE.name.into(), updatable.into());
    record
}
