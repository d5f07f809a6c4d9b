//! A made-up org as plain values, which the reference reads and which is also stored as records.

use serde_json::{Map, Value as Json, json};

use crate::model::schema::{
    entity_definition, entity_particle, group_member, public_group, record_type, restriction_rule,
    role, sharing_rule, territory, territory_user, user,
};
use crate::model::{Id, Kind, Record};
use crate::snapshot::Snapshot;
use crate::tables::{Change, Edit};

pub const CHILDREN: [&str; 3] = ["Contact", "Case", "Opportunity"];
pub const LEVELS: [&str; 4] = ["None", "Read", "Edit", "All"];

/// A role or a territory. Everything refers to everything else by its position in its list.
pub struct Place {
    pub id: String,
    pub parent: Option<usize>,
    pub is_portal: bool,
    pub child_levels: [usize; 3],
}

pub struct User {
    pub id: String,
    pub is_active: bool,
    pub user_type: &'static str,
    pub role: Option<usize>,
    pub manager: Option<usize>,
    pub territories: Vec<usize>,
    /// By object: the words of YAML, such as `read` and `view_all`.
    pub access: Vec<Vec<&'static str>>,
    pub permissions: Vec<&'static str>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Target {
    User(usize),
    Group(usize),
    Role(usize),
    RoleAndBelow(usize),
    InternalRoleAndBelow(usize),
    AllInternal,
    AllPartners,
    AllCustomers,
    Managers(usize),
    Reports(usize),
    Territory(usize),
    TerritoryAndBelow(usize),
    Guest(usize),
}

pub enum Content {
    Listed {
        is_queue: bool,
        bosses: Option<bool>,
        members: Vec<Target>,
    },
    Computed(Target),
}

pub struct Group {
    pub id: String,
    pub content: Content,
}

pub struct Item {
    pub field: &'static str,
    pub operation: &'static str,
    pub values: Vec<String>,
}

pub enum Logic {
    Item(usize),
    Not(Box<Logic>),
    And(Box<Logic>, Box<Logic>),
    Or(Box<Logic>, Box<Logic>),
}

pub enum Matching {
    Owner(Target),
    Criteria { items: Vec<Item>, logic: Logic },
}

pub struct Rule {
    pub to: Target,
    pub level: usize,
    pub child_levels: [usize; 3],
    pub any_owner: bool,
    pub matching: Matching,
}

#[derive(Clone, Copy)]
pub enum Allowed {
    Own,
    OwnedInSameRole,
    North,
    Unreadable,
}

pub struct Restriction {
    /// `None` stands for criteria that cannot be read.
    pub role: Option<usize>,
    pub allowed: Allowed,
}

pub struct Master {
    pub field: &'static str,
    pub object: &'static str,
    pub read_is_enough: bool,
}

#[derive(Default)]
pub struct Object {
    pub name: &'static str,
    pub internal: &'static str,
    pub external: &'static str,
    pub hierarchies: Option<bool>,
    pub masters: Vec<Master>,
    pub rules: Vec<Rule>,
    pub restrictions: Vec<Restriction>,
}

#[derive(Default)]
pub struct Org {
    pub roles: Vec<Place>,
    pub territories: Vec<Place>,
    pub users: Vec<User>,
    pub groups: Vec<Group>,
    pub objects: Vec<Object>,
    /// The ids of two record types of Case, whose labels are in [`RECORD_TYPES`].
    pub record_types: Vec<String>,
}

pub const RECORD_TYPES: [&str; 2] = ["Retail", "Key, Account"];

/// One of the caller's rows.
#[derive(Clone, Debug)]
pub struct Row {
    pub object: String,
    pub fields: Map<String, Json>,
}

impl Logic {
    /// Leaves out the parentheses that precedence makes needless.
    fn text(&self, binding: u8) -> String {
        let (text, own) = match self {
            Self::Item(position) => ((position + 1).to_string(), 3),
            Self::Not(inner) => (format!("not {}", inner.text(2)), 2),
            Self::And(a, b) => (format!("{} AND {}", a.text(1), b.text(1)), 1),
            Self::Or(a, b) => (format!("{} Or {}", a.text(0), b.text(0)), 0),
        };
        if own < binding {
            format!("({text})")
        } else {
            text
        }
    }
}

fn with_id(kind: Kind, id: &str) -> Record {
    Record::new(kind).with(kind.id_column(), Id::new(id))
}

/// A record whose id is of no interest.
fn keyed(kind: Kind, key: &[&str]) -> Record {
    Record::new(kind).with(kind.id_column(), Id::stable(kind, key))
}

pub fn username(position: usize) -> String {
    format!("user{position}@example.com")
}

impl Org {
    pub fn object(&self, name: &str) -> &Object {
        let mut objects = self.objects.iter();
        objects.find(|object| object.name == name).unwrap()
    }

    /// Permissions come from YAML, and all of sharing then arrives as edits.
    pub fn snapshot(&self) -> Snapshot {
        let base = crate::snapshot::tests::org(&self.permissions().to_string());
        // The index of the revision before must not outlive the change.
        assert!(base.sharing().is_ok());
        let mut records = self.places();
        records.extend(self.user_records(&base));
        records.extend(self.group_records());
        for object in &self.objects {
            records.extend(self.object_records(object, &base));
        }
        for (id, label) in self.record_types.iter().zip(RECORD_TYPES) {
            let record = with_id(Kind::RecordType, id).with(record_type::OBJECT, "Case");
            let name = format!("Type_{}", label.len());
            let record = record.with(record_type::NAME, name);
            records.push(record.with(record_type::LABEL, label));
        }
        let edits = records.into_iter().map(Edit::Put).collect();
        base.apply(&Change::Edits(edits)).unwrap()
    }

    fn permissions(&self) -> Json {
        let mut users = Map::new();
        let mut sets = Map::new();
        for (position, user) in self.users.iter().enumerate() {
            let set = format!("Set_{position}");
            let held = self.objects.iter().zip(&user.access);
            let objects: Map<_, _> = held
                .filter(|(_, access)| !access.is_empty())
                .map(|(object, access)| (object.name.to_owned(), json!(access)))
                .collect();
            let about = json!({ "id": user.id, "active": user.is_active, "sets": [set] });
            users.insert(username(position), about);
            let grants = json!({ "objects": objects, "permissions": user.permissions });
            sets.insert(set, grants);
        }
        json!({ "users": users, "sets": sets })
    }

    fn places(&self) -> Vec<Record> {
        let mut records = Vec::new();
        for (position, place) in self.roles.iter().enumerate() {
            let parent = place.parent.map(|parent| Id::new(&self.roles[parent].id));
            let record = with_id(Kind::UserRole, &place.id)
                .with(role::NAME, format!("Role_{position}"))
                .with(role::PARENT, parent)
                .with(role::PORTAL_TYPE, place.is_portal.then_some("Partner"))
                .with(role::CONTACT_ACCESS, LEVELS[place.child_levels[0]])
                .with(role::CASE_ACCESS, LEVELS[place.child_levels[1]])
                .with(role::OPPORTUNITY_ACCESS, LEVELS[place.child_levels[2]]);
            records.push(record);
        }
        for (position, place) in self.territories.iter().enumerate() {
            let parent = place.parent.map(|at| Id::new(&self.territories[at].id));
            let record = with_id(Kind::Territory2, &place.id)
                .with(territory::NAME, format!("Territory_{position}"))
                .with(territory::PARENT, parent);
            records.push(record);
        }
        records
    }

    fn user_records(&self, base: &Snapshot) -> Vec<Record> {
        let mut records = Vec::new();
        for (position, about) in self.users.iter().enumerate() {
            let id = Id::new(&about.id);
            let stored = base.tables().by_id(Kind::User, &id).unwrap().record();
            let manager = about.manager.map(|at| Id::new(&self.users[at].id));
            let record = stored
                .with(user::USER_TYPE, about.user_type)
                .with(user::NICKNAME, format!("nick{position}"))
                .with(user::ROLE, about.role.map(|at| Id::new(&self.roles[at].id)))
                .with(user::MANAGER, manager);
            records.push(record);
            for position in &about.territories {
                let territory = &self.territories[*position].id;
                let key = [&format!("{position}"), &username(records.len())[..]];
                let association = keyed(Kind::UserTerritory2Association, &key)
                    .with(territory_user::TERRITORY, Id::new(territory))
                    .with(territory_user::USER, id.clone());
                records.push(association);
            }
        }
        records
    }

    pub fn id_of(&self, target: Target) -> &str {
        match target {
            Target::User(at) | Target::Managers(at) | Target::Reports(at) | Target::Guest(at) => {
                &self.users[at].id
            }
            Target::Group(at) => &self.groups[at].id,
            Target::Role(at) | Target::RoleAndBelow(at) | Target::InternalRoleAndBelow(at) => {
                &self.roles[at].id
            }
            Target::Territory(at) | Target::TerritoryAndBelow(at) => &self.territories[at].id,
            Target::AllInternal | Target::AllPartners | Target::AllCustomers => "",
        }
    }

    pub fn is_queue(&self, group: usize) -> bool {
        matches!(
            self.groups[group].content,
            Content::Listed { is_queue: true, .. }
        )
    }

    /// The type of the group that stands for a target, and how a rule names the target.
    fn names(&self, target: Target) -> (&'static str, String) {
        match target {
            Target::User(at) => ("", format!("user:{}", username(at))),
            Target::Guest(at) => ("", format!("guestUser:nick{at}")),
            Target::Group(at) if self.is_queue(at) => ("Queue", format!("queue:Group_{at}")),
            Target::Group(at) => ("Regular", format!("group:Group_{at}")),
            Target::Role(at) => ("Role", format!("role:Role_{at}")),
            Target::RoleAndBelow(at) => (
                "RoleAndSubordinates",
                format!("roleAndSubordinates:Role_{at}"),
            ),
            Target::InternalRoleAndBelow(at) => (
                "RoleAndSubordinatesInternal",
                format!("roleAndSubordinatesInternal:Role_{at}"),
            ),
            Target::AllInternal => ("Organization", "allInternalUsers".into()),
            Target::AllPartners => ("PRMOrganization", "allPartnerUsers".into()),
            Target::AllCustomers => ("AllCustomerPortal", "allCustomerPortalUsers".into()),
            Target::Managers(at) => ("Manager", format!("managers:{}", username(at))),
            Target::Reports(at) => (
                "ManagerAndSubordinatesInternal",
                format!("managerSubordinates:{}", username(at)),
            ),
            Target::Territory(at) => ("Territory", format!("territory:Territory_{at}")),
            Target::TerritoryAndBelow(at) => (
                "TerritoryAndSubordinates",
                format!("territoryAndSubordinates:Territory_{at}"),
            ),
        }
    }

    fn group_records(&self) -> Vec<Record> {
        let mut groups = Vec::new();
        let mut memberships = Vec::new();
        for (position, group) in self.groups.iter().enumerate() {
            let name = format!("Group_{position}");
            let record = with_id(Kind::Group, &group.id).with(public_group::NAME, name.as_str());
            match &group.content {
                Content::Computed(target) => {
                    let related = Some(self.id_of(*target)).filter(|id| !id.is_empty());
                    let record = record.with(public_group::TYPE, self.names(*target).0);
                    groups.push(record.with(public_group::RELATED, related.map(Id::new)));
                }
                Content::Listed {
                    bosses, members, ..
                } => {
                    let group_type = self.names(Target::Group(position)).0;
                    let record = record.with(public_group::TYPE, group_type);
                    groups.push(record.with(public_group::INCLUDES_BOSSES, *bosses));
                    for member in members {
                        let membership = keyed(Kind::GroupMember, &[&name, &format!("{member:?}")])
                            .with(group_member::GROUP, Id::new(&group.id))
                            .with(group_member::MEMBER, Id::new(self.id_of(*member)));
                        memberships.push(membership);
                    }
                }
            }
        }
        groups.extend(memberships);
        groups
    }

    fn object_records(&self, object: &Object, base: &Snapshot) -> Vec<Record> {
        let name = object.name;
        let mut stored = base.tables().with_text(entity_definition::NAME, name);
        let entity = (stored.next().unwrap().record())
            .with(entity_definition::INTERNAL_SHARING_MODEL, object.internal)
            .with(entity_definition::EXTERNAL_SHARING_MODEL, object.external)
            .with(entity_definition::HIERARCHIES, object.hierarchies);
        let field = |field: &str| {
            let full_name = format!("{name}.{field}");
            keyed(Kind::EntityParticle, &[&full_name])
                .with(entity_particle::FULL_NAME, full_name)
                .with(entity_particle::SOBJECT_TYPE, name)
        };
        let mut records = vec![
            entity,
            field("Code__c").with(entity_particle::DATA_TYPE, "Text"),
        ];
        for master in &object.masters {
            let flag = entity_particle::WRITE_REQUIRES_MASTER_READ;
            let record = field(master.field).with(entity_particle::MASTER_OBJECT, master.object);
            records.push(record.with(flag, master.read_is_enough));
        }
        for (position, rule) in object.rules.iter().enumerate() {
            records.push(self.rule_record(name, &format!("Rule_{position}"), rule));
        }
        for (position, restriction) in object.restrictions.iter().enumerate() {
            let criteria = match restriction.role {
                Some(at) => format!("$User.UserRoleId = '{}'", self.roles[at].id),
                None => "$User.UserRoleId != null".to_owned(),
            };
            let filter = match restriction.allowed {
                Allowed::Own => "OwnerId = $User.Id",
                Allowed::OwnedInSameRole => "Owner:User.UserRoleId=$User.UserRoleId",
                Allowed::North => "ISPICKVAL(Region__c, 'North')=true",
                Allowed::Unreadable => "Region__c = 'North' OR Region__c = 'South'",
            };
            let rule_name = format!("Limit_{position}");
            let record = keyed(Kind::RestrictionRule, &[name, &rule_name])
                .with(restriction_rule::NAME, rule_name)
                .with(restriction_rule::OBJECT, name)
                .with(restriction_rule::USER_CRITERIA, criteria)
                .with(restriction_rule::RECORD_FILTER, filter);
            records.push(record);
        }
        records
    }

    fn rule_record(&self, object: &str, name: &str, rule: &Rule) -> Record {
        let levels = rule.child_levels.map(|level| LEVELS[level]);
        let record = keyed(Kind::SharingRule, &[object, name])
            .with(sharing_rule::OBJECT, object)
            .with(sharing_rule::NAME, name)
            .with(sharing_rule::ACCESS_LEVEL, LEVELS[rule.level])
            .with(sharing_rule::SHARED_TO, self.names(rule.to).1)
            .with(sharing_rule::INCLUDES_ALL_OWNERS, rule.any_owner)
            .with(sharing_rule::CONTACT_ACCESS, levels[0])
            .with(sharing_rule::CASE_ACCESS, levels[1])
            .with(sharing_rule::OPPORTUNITY_ACCESS, levels[2]);
        match &rule.matching {
            Matching::Owner(source) => record
                .with(sharing_rule::TYPE, "Owner")
                .with(sharing_rule::SHARED_FROM, self.names(*source).1),
            Matching::Criteria { items, logic } => {
                let quote = |value: &String| match value.contains(',') {
                    true => format!("\"{value}\""),
                    false => value.clone(),
                };
                let stored = |item: &Item| {
                    let value = Vec::from_iter(item.values.iter().map(quote)).join(", ");
                    json!({ "field": item.field, "operation": item.operation, "value": value })
                };
                let items = Json::from_iter(items.iter().map(stored));
                record
                    .with(sharing_rule::TYPE, "Criteria")
                    .with(sharing_rule::CRITERIA, items.to_string())
                    .with(sharing_rule::BOOLEAN_FILTER, logic.text(0))
            }
        }
    }
}
