//! Random orgs and random changes, over few enough names that rules meet one another often.

use fastrand::Rng;

use super::reference::Reference;
use crate::model::schema::*;
use crate::model::{FieldAccess, Id, Millis, ObjectAccess, Permission, Record, Switches, Value};
use crate::tables::Edit;

pub const NOW: Millis = 1_800_000_000_000;

const OBJECTS: &[&str] = &[
    "Account",
    "Contact",
    "Opportunity",
    "OpportunityLineItem",
    "Task",
    "User",
    "Log__b",
];
#[rustfmt::skip]
const FIELDS: &[&str] = &[
    "Account.Phone", "Account.Name", "Account.CreatedDate", "Account.BillingAddress", "Account.BillingCity",
    "Account.Score__pc", "Contact.Score__c", "Contact.AccountId", "Task.Spot__c", "Activity.Spot__c",
    "Task.Spot__Latitude__s", "Log__b.Text__c",
];
const FLAGS: &[&str] = &[
    "ModifyAllData",
    "ViewAllData",
    "EditReadonlyFields",
    "EditTask",
    "ActivitiesAccess",
    "ManageUsers",
    "ApiEnabled",
];
const ENTITIES: &[&str] = &["Billing", "Refund"];

/// Every permission that these orgs can speak of, and some that they never name.
pub fn permissions() -> Vec<Permission<&'static str>> {
    let objects = OBJECTS.iter().chain(&["Unnamed__c"]).flat_map(|object| {
        ObjectAccess::ALL.map(|access| Permission::Object {
            object: *object,
            access,
        })
    });
    let fields = FIELDS
        .iter()
        .chain(&["contact.account", "ACCOUNT.Unnamed__c"])
        .flat_map(|name| {
            let (object, field) = name.split_once('.').unwrap();
            FieldAccess::ALL.map(|access| Permission::Field {
                object,
                field,
                access,
            })
        });
    let entities = ENTITIES.iter().flat_map(|name| {
        ["CustomPermission", "apexclass"].map(|entity_type| Permission::SetupEntity {
            entity_type,
            name: *name,
        })
    });
    objects
        .chain(fields)
        .chain(entities)
        .chain(
            FLAGS
                .iter()
                .chain(&["Unnamed"])
                .map(|name| Permission::User(*name)),
        )
        .collect()
}

pub struct RandomOrg {
    pub random: Rng,
    pub reference: Reference,
    serial: u32,
}

impl RandomOrg {
    pub fn new(seed: u64) -> Self {
        Self {
            random: Rng::with_seed(seed),
            reference: Reference::default(),
            serial: 0,
        }
    }

    /// About `count` edits, which the reference has taken in too.
    pub fn edits(&mut self, count: usize) -> Vec<Edit> {
        let mut edits = Vec::new();
        for _ in 0..count {
            if self.random.u8(..12) == 0 {
                let victim = self.random.choice(&self.reference.records).cloned();
                victim
                    .into_iter()
                    .for_each(|record| self.delete(&record, &mut edits));
            } else if let Some(record) = self.record() {
                self.put(record, &mut edits);
            }
        }
        edits
    }

    fn put(&mut self, mut record: Record, edits: &mut Vec<Edit>) {
        let kind = record.kind();
        let same_key = |other: &Record| {
            other.kind() == kind
                && kind
                    .natural_key()
                    .all(|column| other.get(column) == record.get(column))
        };
        let records = &mut self.reference.records;
        let existing = records.iter().position(|other| {
            if kind == Kind::User {
                other.id() == record.id()
            } else {
                same_key(other)
            }
        });
        self.serial += 1;
        let id = match (existing.map(|position| records.remove(position)), kind) {
            (Some(old), _) => old.id().cloned(),
            (None, Kind::User) => record.id().cloned(),
            // The id that the tables give such a record when a row names it first.
            (None, Kind::EntityDefinition | Kind::EntityParticle) => Some(Id::stable(
                kind,
                &[record.get(kind.name_column().unwrap()).text()],
            )),
            (None, _) => Some(Id::stable(kind, &[&self.serial.to_string()])),
        };
        record.set(kind.id_column(), id);
        records.push(record.clone());
        edits.push(Edit::Put(record));
    }

    fn delete(&mut self, record: &Record, edits: &mut Vec<Edit>) {
        if matches!(record.kind(), Kind::EntityDefinition | Kind::EntityParticle) {
            return;
        }
        let refers = |other: &&Record| {
            other
                .values()
                .any(|(column, value)| column.reference().is_some() && value.id() == record.id())
        };
        while let Some(child) = self.reference.records.iter().find(refers).cloned() {
            self.delete(&child, edits);
        }
        self.reference
            .records
            .retain(|other| other.id() != record.id());
        edits.push(Edit::Delete(record.kind(), record.id().cloned().unwrap()));
    }

    fn pick(&mut self, names: &[&'static str]) -> &'static str {
        names[self.random.usize(..names.len())]
    }

    fn chance(&mut self, percent: u8) -> bool {
        self.random.u8(..100) < percent
    }

    fn fact(&mut self) -> Option<bool> {
        self.chance(50).then(|| self.chance(60))
    }

    fn id_of(&mut self, kind: Kind) -> Option<Id> {
        let aggregate = |record: &&Record| {
            kind == Kind::PermissionSet && record.get(permission_set::GROUP).id().is_some()
        };
        let candidates: Vec<_> = self
            .reference
            .of(kind)
            .filter(|record| !aggregate(record))
            .collect();
        self.random.choice(candidates)?.id().cloned()
    }

    /// A set of any sort, an aggregate too.
    fn row_parent(&mut self) -> Option<Id> {
        let kind = if self.chance(25) {
            Kind::MutingPermissionSet
        } else {
            Kind::PermissionSet
        };
        self.random
            .choice(self.reference.of(kind).collect::<Vec<_>>())?
            .id()
            .cloned()
    }

    fn flags(&mut self) -> String {
        let mut flags = Switches::default();
        FLAGS
            .iter()
            .for_each(|name| flags.set(name, self.chance(12).then_some(true)));
        flags.to_string()
    }

    fn named(&mut self, kind: Kind, prefix: &str, count: u8) -> Record {
        Record::new(kind).with(
            kind.name_column().unwrap(),
            format!("{prefix}{}", self.random.u8(..count)),
        )
    }

    fn record(&mut self) -> Option<Record> {
        Some(match self.random.u8(..100) {
            0..7 => {
                // Ids that differ in case alone, and names that sometimes collide.
                let id = self.pick(&[
                    "0055g000000000A",
                    "0055g000000000aAAA",
                    "0055g000000000B",
                    "u1",
                    "U1",
                    "user3",
                ]);
                self.named(Kind::User, "user", 14)
                    .with(user::ID, Id::new(id))
                    .with(user::IS_ACTIVE, self.chance(90))
                    .with(
                        user::FEDERATION_IDENTIFIER,
                        self.pick(&["", "", "E1", "e1", "E2", "E3"]),
                    )
            }
            7..9 => Record::new(Kind::UserLogin)
                .with(user_login::USER, self.id_of(Kind::User)?)
                .with(user_login::IS_FROZEN, self.chance(30)),
            9..16 => self
                .named(Kind::PermissionSet, "Set", 6)
                .with(permission_set::HAS_ACTIVATION_REQUIRED, self.chance(20))
                .with(permission_set::PERMISSIONS, self.flags()),
            16 => {
                let group = self.id_of(Kind::PermissionSetGroup)?;
                let aggregate = Record::new(Kind::PermissionSet)
                    .with(permission_set::NAME, format!("Of{group}"));
                aggregate
                    .with(permission_set::GROUP, group)
                    .with(permission_set::PERMISSIONS, self.flags())
            }
            17..21 => self
                .named(Kind::PermissionSetGroup, "Group", 4)
                .with(group::HAS_ACTIVATION_REQUIRED, self.chance(20))
                .with(group::IS_MUTING_LOST, self.chance(8)),
            21..24 => self
                .named(Kind::MutingPermissionSet, "Muting", 2)
                .with(muting_set::PERMISSIONS, self.flags()),
            24..34 => {
                let kind = if self.chance(30) {
                    Kind::MutingPermissionSet
                } else {
                    Kind::PermissionSet
                };
                let part = Record::new(Kind::PermissionSetGroupComponent)
                    .with(component::SET, self.id_of(kind)?);
                part.with(component::GROUP, self.id_of(Kind::PermissionSetGroup)?)
            }
            34..48 => {
                let column = if self.chance(50) {
                    assignment::GROUP
                } else {
                    assignment::SET
                };
                let expiry = self
                    .chance(30)
                    .then(|| Value::Time(NOW + self.random.i64(-1..=2)));
                Record::new(Kind::PermissionSetAssignment)
                    .with(assignment::ASSIGNEE, self.id_of(Kind::User)?)
                    .with(column, self.id_of(column.targets()[0])?)
                    .with(assignment::EXPIRATION_DATE, expiry)
                    .with(assignment::IS_ACTIVE, self.chance(95))
                    .with(assignment::IS_REVOKED, self.chance(5))
            }
            48..68 => {
                let parent = self.row_parent()?;
                let likelihood = if parent.kind() == Some(Kind::MutingPermissionSet) {
                    15
                } else {
                    55
                };
                let mut row =
                    Record::new(Kind::ObjectPermissions).with(object_permissions::PARENT, parent);
                for (access, column) in OBJECT_ACCESS_COLUMNS {
                    row.set(
                        column,
                        self.chance(if access == ObjectAccess::Read {
                            likelihood / 3 * 5
                        } else {
                            likelihood
                        }),
                    );
                }
                row.with(object_permissions::OBJECT, self.pick(OBJECTS))
            }
            68..90 => Record::new(Kind::FieldPermissions)
                .with(field_permissions::PARENT, self.row_parent()?)
                .with(field_permissions::FIELD, self.pick(FIELDS))
                .with(field_permissions::READ, self.chance(75))
                .with(field_permissions::EDIT, self.chance(50)),
            90..92 => {
                let kind = if self.chance(50) {
                    Kind::CustomPermission
                } else {
                    Kind::ApexClass
                };
                Record::new(kind).with(kind.name_column()?, self.pick(ENTITIES))
            }
            92..97 => {
                let kind = if self.chance(50) {
                    Kind::CustomPermission
                } else {
                    Kind::ApexClass
                };
                Record::new(Kind::SetupEntityAccess)
                    .with(entity_access::PARENT, self.row_parent()?)
                    .with(entity_access::ENTITY, self.id_of(kind)?)
            }
            97..99 => Record::new(Kind::EntityParticle)
                .with(entity_particle::FULL_NAME, self.pick(FIELDS))
                .with(entity_particle::IS_PERMISSIONABLE, self.fact())
                .with(entity_particle::IS_CREATABLE, self.fact())
                .with(entity_particle::IS_UPDATABLE, self.fact()),
            _ => Record::new(Kind::EntityDefinition)
                .with(entity_definition::NAME, self.pick(OBJECTS))
                .with(
                    entity_definition::HAS_OBJECT_PERMISSIONS,
                    self.chance(50).then_some(true),
                ),
        })
    }

    /// One of the ways in which a request may name the user.
    pub fn spelling(&mut self, user: &Record) -> String {
        let (id, username) = (
            user.id().unwrap().to_string(),
            user.get(user::USERNAME).text(),
        );
        match self.random.u8(..6) {
            0 => username.to_uppercase(),
            1 => format!("username:{username}"),
            2 => format!("federation:{}", self.pick(&["E1", "E2", "E3"])),
            3 => format!("id:{id}"),
            4 => Id::identity(&id).to_owned(),
            _ => id,
        }
    }

    /// Some sets and groups, by name or by id.
    pub fn activated(&mut self) -> Vec<String> {
        let grantors = self
            .reference
            .of(Kind::PermissionSet)
            .chain(self.reference.of(Kind::PermissionSetGroup));
        let spelled = |record: &Record| match self.random.u8(..6) {
            0 => Some(record.id()?.to_string()),
            1 => Some(
                record
                    .get(record.kind().name_column()?)
                    .text()
                    .to_lowercase(),
            ),
            _ => None,
        };
        grantors.filter_map(spelled).collect()
    }
}
