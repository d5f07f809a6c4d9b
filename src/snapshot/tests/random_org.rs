//! Random orgs and random changes, over few enough names that rules meet one another often.

use fastrand::Rng;

use super::reference::{Reference, full_name};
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
    "pkg__Deal__c",
    "Note",
    "AccountTeamMember",
];
#[rustfmt::skip]
const FIELDS: &[&str] = &[
    "Account.Phone", "Account.Name", "Account.CreatedDate", "Account.BillingAddress", "Account.BillingCity",
    "Account.Score__pc", "Contact.Score__c", "Contact.AccountId", "Task.Spot__c", "Activity.Spot__c",
    "Task.Spot__Latitude__s", "Log__b.Text__c", "Contact.Email", "Account.PersonEmail",
    "Account.pkg__Rank__c", "User.Email",
];
const FLAGS: &[&str] = &[
    "ModifyAllData",
    "ViewAllData",
    "EditReadonlyFields",
    "EditTask",
    "ActivitiesAccess",
    "ManageUsers",
    "ApiEnabled",
    "AuthorApex",
    "ViewUserPII",
];
const ENTITIES: &[&str] = &["Billing", "pkg__Refund"];

/// Every permission that these orgs can speak of, and some that they never name.
pub fn permissions() -> Vec<Permission<&'static str>> {
    let objects = OBJECTS
        .iter()
        .chain(&["Unnamed__c", "PermissionSetLicenseAssign"])
        .flat_map(|object| {
            ObjectAccess::ALL.map(|access| Permission::Object {
                object: *object,
                access,
            })
        });
    let fields = FIELDS
        .iter()
        .chain(&[
            "contact.account",
            "ACCOUNT.Unnamed__c",
            "Note.Title",
            "User.NumberOfFailedLogins",
        ])
        .flat_map(|name| {
            let (object, field) = name.split_once('.').unwrap();
            FieldAccess::ALL.map(|access| Permission::Field {
                object,
                field,
                access,
            })
        });
    let entities = ENTITIES.iter().flat_map(|name| {
        ["CustomPermission", "apexclass", "Tab"].map(|entity_type| Permission::SetupEntity {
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

/// Whether `GRANTD_THOROUGH` is set. The property tests then take minutes, and sample nothing.
fn is_thorough() -> bool {
    std::env::var_os("GRANTD_THOROUGH").is_some()
}

/// `count` seeds from `first` on, or many more in a thorough run.
pub fn seeds(first: u64, count: u64) -> std::ops::Range<u64> {
    first..first + if is_thorough() { 4 * count } else { count }
}

/// A random `count` of [`permissions`], since the reference is slow.
pub fn some_permissions(random: &mut Rng, count: usize) -> Vec<Permission<&'static str>> {
    if is_thorough() {
        permissions()
    } else {
        random.choose_multiple(permissions(), count)
    }
}

pub struct RandomOrg {
    pub random: Rng,
    pub reference: Reference,
    serial: u32,
    /// Multiplies how many users, sets and groups there can be.
    scale: u8,
}

impl RandomOrg {
    pub fn new(seed: u64) -> Self {
        Self {
            random: Rng::with_seed(seed),
            reference: Reference::default(),
            serial: 0,
            scale: 1,
        }
    }

    /// An org whose users and grantors can fill several words of the index's bitmaps.
    pub fn large(seed: u64) -> Self {
        Self {
            scale: 12,
            ..Self::new(seed)
        }
    }

    /// About `count` edits, which the reference has taken in too.
    pub fn edits(&mut self, count: usize) -> Vec<Edit> {
        let mut edits = Vec::new();
        for _ in 0..count {
            if self.random.u8(..12) == 0 {
                let victim = self.random.choice(&self.reference.records).cloned();
                if let Some(record) = victim.filter(|record| !self.goes_with_a_profile(record)) {
                    self.delete(&record, &mut edits);
                }
            } else if let Some(record) = self.record() {
                let record = self.put(record, &mut edits);
                self.follow_profile(&record, &mut edits);
            }
        }
        edits
    }

    /// Whether it is a profile's set, or an assignment of one.
    fn goes_with_a_profile(&self, record: &Record) -> bool {
        match record.kind() {
            Kind::PermissionSet => record.get(permission_set::PROFILE).id().is_some(),
            Kind::PermissionSetAssignment => self.reference.of(Kind::PermissionSet).any(|set| {
                set.id() == record.get(assignment::SET).id() && self.goes_with_a_profile(set)
            }),
            _ => false,
        }
    }

    /// Gives a profile its set, and a user the assignment of the profile's set.
    fn follow_profile(&mut self, record: &Record, edits: &mut Vec<Edit>) {
        if record.kind() == Kind::Profile {
            let set = Record::new(Kind::PermissionSet)
                .with(permission_set::NAME, format!("Of{}", full_name(record)))
                .with(permission_set::PROFILE, record.id().cloned())
                .with(permission_set::IS_OWNED_BY_PROFILE, true)
                .with(permission_set::PERMISSIONS, self.flags());
            self.put(set, edits);
        }
        if record.kind() != Kind::User {
            return;
        }
        let former = self
            .reference
            .of(Kind::PermissionSetAssignment)
            .find(|link| {
                link.get(assignment::ASSIGNEE).id() == record.id() && self.goes_with_a_profile(link)
            });
        if let Some(former) = former.cloned() {
            self.delete(&former, edits);
        }
        let Some(profile) = record.get(user::PROFILE).id() else {
            return;
        };
        let is_its_set = |set: &&Record| set.get(permission_set::PROFILE).id() == Some(profile);
        let set = self
            .reference
            .of(Kind::PermissionSet)
            .find(is_its_set)
            .unwrap();
        let link = Record::new(Kind::PermissionSetAssignment)
            .with(assignment::ASSIGNEE, record.id().cloned())
            .with(assignment::SET, set.id().cloned());
        self.put(link, edits);
    }

    /// Returns the record with its id.
    fn put(&mut self, mut record: Record, edits: &mut Vec<Edit>) -> Record {
        let kind = record.kind();
        let is_same = |other: &Record| match kind {
            Kind::User => other.id() == record.id(),
            _ => {
                other.kind() == kind
                    && kind
                        .natural_key()
                        .all(|key| other.get(key) == record.get(key))
            }
        };
        let records = &mut self.reference.records;
        let existing = records.iter().position(is_same);
        self.serial += 1;
        let id = match (existing.map(|position| records.remove(position)), kind) {
            (Some(old), _) => old.id().cloned(),
            (None, Kind::User) => record.id().cloned(),
            // The id that the tables give such a record when a row names it first.
            (None, Kind::EntityDefinition | Kind::EntityParticle) => {
                Some(Id::stable(kind, &[&full_name(&record)]))
            }
            (None, Kind::SetupEntity) => Some(Id::stable(kind, &[TAB, &full_name(&record)])),
            (None, _) => Some(Id::stable(kind, &[&self.serial.to_string()])),
        };
        record.set(kind.id_column(), id);
        records.push(record.clone());
        self.note_names(&record);
        edits.push(Edit::Put(record.clone()));
        record
    }

    fn note_names(&mut self, record: &Record) {
        let text = match record.kind() {
            Kind::ObjectPermissions => record.get(object_permissions::OBJECT),
            Kind::FieldPermissions => record.get(field_permissions::FIELD),
            Kind::EntityDefinition => record.get(entity_definition::NAME),
            Kind::EntityParticle => record.get(entity_particle::FULL_NAME),
            Kind::PermissionSet => record.get(permission_set::PERMISSIONS),
            Kind::MutingPermissionSet => record.get(muting_set::PERMISSIONS),
            _ => return,
        };
        for name in text.text().to_lowercase().split(' ') {
            let object = name.split('.').next().unwrap();
            self.reference
                .named
                .extend([name.to_owned(), object.to_owned()]);
        }
    }

    fn delete(&mut self, record: &Record, edits: &mut Vec<Edit>) {
        if matches!(
            record.kind(),
            Kind::EntityDefinition | Kind::EntityParticle | Kind::SetupEntity
        ) {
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
        let is_owned = |set: &Record| {
            set.get(permission_set::GROUP).id().is_some() || self.goes_with_a_profile(set)
        };
        let candidates: Vec<_> = self
            .reference
            .of(kind)
            .filter(|record| kind != Kind::PermissionSet || !is_owned(record))
            .collect();
        self.random.choice(candidates)?.id().cloned()
    }

    fn maybe_id_of(&mut self, kind: Kind, percent: u8) -> Option<Id> {
        self.id_of(kind).filter(|_| self.chance(percent))
    }

    /// A moment just before, at or just after [`NOW`], or none.
    fn expiry(&mut self) -> Option<Value> {
        self.chance(30)
            .then(|| Value::Time(NOW + self.random.i64(-1..=2)))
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
        for name in FLAGS {
            flags.set(name, self.chance(12).then_some(true));
        }
        flags.to_string()
    }

    fn named(&mut self, kind: Kind, prefix: &str, count: u8) -> Record {
        let number = self.random.u8(..count * self.scale);
        Record::new(kind).with(kind.name_column().unwrap(), format!("{prefix}{number}"))
    }

    /// A set or a group. Some have a namespace, and share their bare name with one in another.
    fn grantor(&mut self, kind: Kind, prefix: &str, count: u8) -> Record {
        let record = if self.chance(25) {
            self.named(kind, &format!("Packaged{prefix}"), 1)
                .with(kind.namespace_column().unwrap(), self.pick(&["a", "b"]))
        } else {
            self.named(kind, prefix, count)
        };
        record.with(
            kind.column("HasActivationRequired").unwrap(),
            self.chance(20),
        )
    }

    fn record(&mut self) -> Option<Record> {
        match self.random.u8(..117) {
            0..11 => self.user_record(),
            11..36 => self.grantor_record(),
            36..50 => self.assignment(),
            50..70 => self.object_row(),
            70..91 => self.field_row(),
            91..99 => self.entity_record(),
            99..109 => self.license_record(),
            109..114 => self.tab_record(),
            _ => Some(self.fact_record()),
        }
    }

    fn user_record(&mut self) -> Option<Record> {
        const USER_TYPES: &[&str] = &["", "", "", "Standard", "Guest", "PowerPartner"];
        // Ids that differ in case alone, and names that sometimes collide.
        const IDS: &[&str] = &[
            "0055g000000000A",
            "0055g000000000aAAA",
            "0055g000000000B",
            "u1",
            "U1",
            "user3",
        ];
        let id = match self.random.u8(..self.scale) {
            0 => self.pick(IDS).to_owned(),
            block => format!("0055g0000000{block:02}{}", self.random.u8(..8)),
        };
        Some(match self.random.u8(..11) {
            0..2 => Record::new(Kind::UserLogin)
                .with(user_login::USER, self.id_of(Kind::User)?)
                .with(user_login::IS_FROZEN, self.chance(30)),
            2..4 => self
                .named(Kind::Profile, "Profile", 2)
                .with(profile::USER_TYPE, self.pick(USER_TYPES)),
            _ => self
                .named(Kind::User, "user", 14)
                .with(user::ID, Id::new(&id))
                .with(user::IS_ACTIVE, self.chance(90))
                .with(user::PROFILE, self.maybe_id_of(Kind::Profile, 70))
                .with(user::USER_TYPE, self.pick(USER_TYPES))
                .with(
                    user::FEDERATION_IDENTIFIER,
                    self.pick(&["", "", "E1", "e1", "E2", "E3"]),
                ),
        })
    }

    fn grantor_record(&mut self) -> Option<Record> {
        Some(match self.random.u8(..25) {
            0..7 => self
                .grantor(Kind::PermissionSet, "Set", 5)
                .with(
                    permission_set::LICENSE,
                    self.maybe_id_of(Kind::PermissionSetLicense, 35),
                )
                .with(permission_set::PERMISSIONS, self.flags()),
            7 => {
                let group = self.id_of(Kind::PermissionSetGroup)?;
                Record::new(Kind::PermissionSet)
                    .with(permission_set::NAME, format!("Of{group}"))
                    .with(permission_set::GROUP, group)
                    .with(permission_set::PERMISSIONS, self.flags())
            }
            8..12 => self
                .grantor(Kind::PermissionSetGroup, "Group", 3)
                .with(group::IS_MUTING_LOST, self.chance(8)),
            12..15 => self
                .named(Kind::MutingPermissionSet, "Muting", 2)
                .with(muting_set::PERMISSIONS, self.flags()),
            choice => {
                let kind = if choice < 18 {
                    Kind::MutingPermissionSet
                } else {
                    Kind::PermissionSet
                };
                Record::new(Kind::PermissionSetGroupComponent)
                    .with(component::SET, self.id_of(kind)?)
                    .with(component::GROUP, self.id_of(Kind::PermissionSetGroup)?)
            }
        })
    }

    fn assignment(&mut self) -> Option<Record> {
        let column = if self.chance(50) {
            assignment::GROUP
        } else {
            assignment::SET
        };
        let record = Record::new(Kind::PermissionSetAssignment)
            .with(assignment::ASSIGNEE, self.id_of(Kind::User)?)
            .with(column, self.id_of(column.targets()[0])?)
            .with(assignment::EXPIRATION_DATE, self.expiry())
            .with(assignment::IS_ACTIVE, self.chance(95))
            .with(assignment::IS_REVOKED, self.chance(5));
        Some(record)
    }

    fn object_row(&mut self) -> Option<Record> {
        let parent = self.row_parent()?;
        let mutes = parent.kind() == Some(Kind::MutingPermissionSet);
        let mut row = Record::new(Kind::ObjectPermissions).with(object_permissions::PARENT, parent);
        for (access, column) in OBJECT_ACCESS_COLUMNS {
            let percent = match (mutes, access) {
                (true, ObjectAccess::Read) => 25,
                (true, _) => 15,
                (false, ObjectAccess::Read) => 90,
                (false, _) => 55,
            };
            row.set(column, self.chance(percent));
        }
        // A row takes the last two objects out of the built-in table, so most orgs have none for them.
        let objects = if self.chance(25) {
            OBJECTS
        } else {
            &OBJECTS[..OBJECTS.len() - 2]
        };
        Some(row.with(object_permissions::OBJECT, self.pick(objects)))
    }

    fn field_row(&mut self) -> Option<Record> {
        let row = Record::new(Kind::FieldPermissions)
            .with(field_permissions::PARENT, self.row_parent()?)
            .with(field_permissions::FIELD, self.pick(FIELDS))
            .with(field_permissions::READ, self.chance(75))
            .with(field_permissions::EDIT, self.chance(50));
        Some(row)
    }

    /// A tab, or one of the two kinds of row that give one.
    fn tab_record(&mut self) -> Option<Record> {
        let name = self.pick(ENTITIES);
        let tab = self
            .reference
            .of(Kind::SetupEntity)
            .find(|tab| full_name(tab) == name);
        let Some(tab) = tab.and_then(Record::id).cloned() else {
            return Some(
                Record::new(Kind::SetupEntity)
                    .with(setup_entity::TYPE, TAB)
                    .with(setup_entity::NAME, name),
            );
        };
        Some(if self.chance(60) {
            Record::new(Kind::PermissionSetTabSetting)
                .with(tab_setting::PARENT, self.row_parent()?)
                .with(tab_setting::TAB, name)
                .with(
                    tab_setting::VISIBILITY,
                    self.pick(&["DefaultOn", "DefaultOff"]),
                )
        } else {
            Record::new(Kind::SetupEntityAccess)
                .with(entity_access::PARENT, self.row_parent()?)
                .with(entity_access::ENTITY, tab)
                .with(entity_access::ENTITY_TYPE, TAB)
        })
    }

    fn entity_record(&mut self) -> Option<Record> {
        let kind = if self.chance(50) {
            Kind::CustomPermission
        } else {
            Kind::ApexClass
        };
        if self.chance(65) {
            let row = Record::new(Kind::SetupEntityAccess)
                .with(entity_access::PARENT, self.row_parent()?)
                .with(entity_access::ENTITY, self.id_of(kind)?)
                .with(entity_access::ENTITY_TYPE, kind.name());
            return Some(row);
        }
        let name = self.pick(ENTITIES);
        let (namespace, name) = name.split_once("__").unwrap_or(("", name));
        let mut entity = Record::new(kind)
            .with(kind.namespace_column()?, namespace)
            .with(kind.name_column()?, name);
        if kind == Kind::CustomPermission {
            entity.set(custom_permission::IS_LICENSED, self.chance(40));
        }
        Some(entity)
    }

    fn license_record(&mut self) -> Option<Record> {
        Some(match self.random.u8(..10) {
            0..3 => self
                .named(Kind::PermissionSetLicense, "License", 2)
                .with(
                    set_license::STATUS,
                    self.pick(&["Active", "Active", "Active", "Disabled"]),
                )
                .with(set_license::EXPIRATION_DATE, self.expiry())
                .with(set_license::REQUIRES_ASSIGNMENT, self.fact()),
            3..6 => Record::new(Kind::PermissionSetLicenseAssign)
                .with(set_license_assign::ASSIGNEE, self.id_of(Kind::User)?)
                .with(
                    set_license_assign::LICENSE,
                    self.id_of(Kind::PermissionSetLicense)?,
                )
                .with(set_license_assign::IS_REVOKED, self.chance(15)),
            6 => Record::new(Kind::PackageLicense)
                .with(package_license::NAME, "pkg")
                .with(
                    package_license::STATUS,
                    self.pick(&["Active", "Active", "Trial", "Expired"]),
                )
                .with(
                    package_license::ALLOWED_LICENSES,
                    self.pick(&["5", "5", "-1"]),
                )
                .with(package_license::EXPIRATION_DATE, self.expiry())
                .with(package_license::REQUIRES_ASSIGNMENT, self.fact()),
            _ => Record::new(Kind::UserPackageLicense)
                .with(package_seat::USER, self.id_of(Kind::User)?)
                .with(package_seat::LICENSE, self.id_of(Kind::PackageLicense)?)
                .with(package_seat::IS_REVOKED, self.chance(15)),
        })
    }

    fn fact_record(&mut self) -> Record {
        if self.chance(33) {
            return Record::new(Kind::EntityDefinition)
                .with(entity_definition::NAME, self.pick(OBJECTS))
                .with(
                    entity_definition::HAS_OBJECT_PERMISSIONS,
                    self.chance(50).then_some(true),
                );
        }
        Record::new(Kind::EntityParticle)
            .with(entity_particle::FULL_NAME, self.pick(FIELDS))
            .with(entity_particle::IS_PERMISSIONABLE, self.fact())
            .with(entity_particle::IS_CREATABLE, self.fact())
            .with(entity_particle::IS_UPDATABLE, self.fact())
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

    /// Some sets and groups, by id, by full name or by bare name.
    pub fn activated(&mut self) -> Vec<String> {
        let grantors = self
            .reference
            .of(Kind::PermissionSet)
            .chain(self.reference.of(Kind::PermissionSetGroup));
        let spelled = |record: &Record| match self.random.u8(..8) {
            0 => Some(record.id()?.to_string()),
            1 => Some(full_name(record).to_uppercase()),
            2 => Some(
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
