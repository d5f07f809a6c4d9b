//! Makes an org and its records from a seed.

use fastrand::Rng;
use serde_json::{Map, Value as Json, json};

use super::model::{
    Allowed, CHILDREN, Content, Group, Item, Logic, Master, Matching, Object, Org, Place,
    RECORD_TYPES, Restriction, Row, Rule, Target, User,
};
use super::reference::{DERIVED_CAUSES, share_table};
use crate::model::{Id, Kind};
use crate::sharing::filter::IdType;

pub const OBJECTS: [&str; 7] = [
    "Account",
    "Contact",
    "Case",
    "Opportunity",
    "Loan__c",
    "Payment__c",
    "Fee__c",
];
const USER_TYPES: [&str; 8] = [
    "Guest",
    "Guest",
    "CspLitePortal",
    "AutomatedProcess",
    "PowerPartner",
    "CustomerSuccess",
    "CsnOnly",
    "",
];
const ROLES: usize = 9;
const TERRITORIES: usize = 4;
const COMPUTED_GROUPS: usize = 10;
const GROUPS: usize = 18;
const RECORDS_PER_OBJECT: usize = 9;

/// They differ in what collations ignore, and hold what SQL and LIKE treat specially.
const TEXTS: [&str; 12] = [
    "North",
    "north",
    "Nörth",
    "North, far",
    "50%",
    "50 off",
    "a_b",
    "axb",
    "O'Hara",
    "C:\\new",
    "Å",
    "å",
];
const FRAGMENTS: [&str; 9] = ["%", "_", "a_", "Nor", "nor", "'", "\\", "å", "Ω"];
const CODES: [&str; 4] = ["7", "007", "7.0", "True"];
const NUMBERS: [&str; 5] = ["-3", "0", "2.5", "9", "10"];
const DATES: [&str; 3] = ["2025-12-31", "2026-01-01", "2026-10-02"];

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum IdStyle {
    Salesforce,
    /// Text, in pairs that differ only in letter case.
    Words,
    Integers,
    Uuids,
}

impl IdStyle {
    pub fn id_type(self) -> IdType {
        match self {
            Self::Salesforce | Self::Words => IdType::Text,
            Self::Integers => IdType::Integer,
            Self::Uuids => IdType::Uuid,
        }
    }
}

pub struct Generator {
    pub random: Rng,
    pub style: IdStyle,
    ids: u64,
    users: usize,
}

impl Generator {
    pub fn new(seed: u64, users: usize) -> Self {
        use IdStyle::{Integers, Salesforce, Uuids, Words};
        Self {
            random: Rng::with_seed(seed),
            style: [Salesforce, Words, Integers, Uuids][seed as usize % 4],
            ids: 0,
            users,
        }
    }

    fn id(&mut self, kind: Kind) -> String {
        self.ids += 1;
        let number = self.ids;
        match self.style {
            IdStyle::Salesforce => Id::from_entropy(kind, self.random.u128(..)).to_string(),
            IdStyle::Words => format!("{}-{}", ["k", "K"][number as usize % 2], number / 2),
            // Beyond what a double can tell apart.
            IdStyle::Integers => (9_007_199_254_740_992 + number).to_string(),
            IdStyle::Uuids => format!("0000abcd-0000-4000-8000-{number:012x}"),
        }
    }

    pub fn chance(&mut self, odds: f64) -> bool {
        self.random.f64() < odds
    }

    pub fn pick<T: Clone>(&mut self, choices: &[T]) -> T {
        choices[self.random.usize(..choices.len())].clone()
    }

    fn child_levels(&mut self) -> [usize; 3] {
        [(); 3].map(|()| self.pick(&[0, 0, 1, 2]))
    }

    fn tree(&mut self, kind: Kind, size: usize) -> Vec<Place> {
        let place = |position: usize| Place {
            id: self.id(kind),
            parent: (position > 0 && self.chance(0.9)).then(|| self.random.usize(..position)),
            is_portal: position > 2 && self.chance(0.25),
            child_levels: self.child_levels(),
        };
        (0..size).map(place).collect()
    }

    pub fn org(&mut self) -> Org {
        Org {
            roles: self.tree(Kind::UserRole, ROLES),
            territories: self.tree(Kind::Territory2, TERRITORIES),
            users: (0..self.users).map(|at| self.user(at)).collect(),
            groups: (0..GROUPS).map(|at| self.group(at)).collect(),
            objects: OBJECTS.map(|name| self.object(name)).into(),
            record_types: RECORD_TYPES.map(|_| self.id(Kind::RecordType)).into(),
        }
    }

    fn user(&mut self, position: usize) -> User {
        let user_type = match USER_TYPES.get(position % 24) {
            // A large org has many of them, and rules must leave out what they own.
            None if position > 24 && position.is_multiple_of(2) => "CspLitePortal",
            other => other.copied().unwrap_or("Standard"),
        };
        let words = ["read", "edit", "delete", "view_all", "modify_all"];
        let mut access = || match position {
            // So that some set names every object.
            10 => words[..3].to_vec(),
            _ => words[..self.pick(&[0, 1, 2, 3, 3, 3, 3, 3, 3, 3, 3, 3, 3, 3, 4, 5])].to_vec(),
        };
        let access = OBJECTS.map(|_| access()).into();
        let mut permissions = vec!["TransferAnyEntity", "TransferAnyCase"];
        permissions.retain(|_| self.chance(0.15));
        let has_role = position == 10 || (position % 24 > 3 && self.chance(0.9));
        User {
            id: self.id(Kind::User),
            is_active: self.chance(0.92),
            user_type,
            role: has_role.then(|| self.random.usize(..ROLES)),
            manager: (position > 0 && self.chance(0.8)).then(|| self.random.usize(..position)),
            territories: (0..TERRITORIES).filter(|_| self.chance(0.1)).collect(),
            access,
            permissions,
        }
    }

    fn computed_target(&mut self) -> Target {
        let role = self.random.usize(..ROLES);
        let user = self.random.usize(..self.users);
        let territory = self.random.usize(..TERRITORIES);
        self.pick(&[
            Target::Role(role),
            Target::Role(role),
            Target::RoleAndBelow(role),
            Target::InternalRoleAndBelow(role),
            Target::AllInternal,
            Target::AllPartners,
            Target::AllCustomers,
            Target::Managers(user),
            Target::Reports(user),
            Target::Territory(territory),
            Target::TerritoryAndBelow(territory),
        ])
    }

    fn group(&mut self, position: usize) -> Group {
        let id = self.id(Kind::Group);
        if position < COMPUTED_GROUPS {
            let content = Content::Computed(self.computed_target());
            return Group { id, content };
        }
        let mut members = Vec::new();
        for _ in 0..self.random.usize(..5) {
            let member = match self.chance(0.55) {
                true => Target::User(self.random.usize(..self.users)),
                false => Target::Group(self.random.usize(5..GROUPS)),
            };
            if !members.contains(&member) {
                members.push(member);
            }
        }
        let content = Content::Listed {
            is_queue: position.is_multiple_of(4),
            bosses: self.pick(&[Some(true), Some(true), Some(false), None]),
            members,
        };
        Group { id, content }
    }

    fn target(&mut self) -> Target {
        match self.random.u8(..10) {
            0 => Target::User(self.random.usize(..self.users)),
            1..5 => Target::Group(self.random.usize(COMPUTED_GROUPS..GROUPS)),
            _ => self.computed_target(),
        }
    }

    fn item(&mut self, object: &str) -> Item {
        const EQUALITY: [&str; 2] = ["equals", "notEqual"];
        const SEARCHES: [&str; 3] = ["contains", "notContain", "startsWith"];
        const ORDERINGS: [&str; 4] = ["lessThan", "lessOrEqual", "greaterThan", "greaterOrEqual"];
        let (field, operations, pool): (_, &[&str], &[&str]) = match self.random.u8(..10) {
            0 => ("Code__c", &EQUALITY, &CODES),
            1 => ("Score__c", &EQUALITY, &NUMBERS),
            2 => ("Score__c", &ORDERINGS, &NUMBERS),
            3 => ("Due__c", &EQUALITY, &DATES),
            4 => ("Due__c", &ORDERINGS, &DATES),
            5 => ("Urgent__c", &EQUALITY, &["True", "False"]),
            6 => ("Region__c", &SEARCHES, &FRAGMENTS),
            7 if object == "Case" => ("RecordTypeId", &EQUALITY, &RECORD_TYPES),
            _ => ("Region__c", &EQUALITY, &TEXTS),
        };
        let takes_one = operations == ORDERINGS || field == "Urgent__c";
        let count = if takes_one {
            1
        } else {
            self.random.usize(1..4)
        };
        let mut values: Vec<String> = (0..count).map(|_| self.pick(pool).into()).collect();
        if !takes_one && operations == EQUALITY && self.chance(0.3) {
            values[0].clear();
        }
        Item {
            field,
            operation: self.pick(operations),
            values,
        }
    }

    fn logic(&mut self, items: usize, depth: usize) -> Logic {
        let choice = if depth == 0 { 0 } else { self.random.u8(..5) };
        let mut inner = || Box::new(self.logic(items, depth - 1));
        match choice {
            0 | 1 => Logic::Item(self.random.usize(..items)),
            2 => Logic::Not(inner()),
            3 => Logic::And(inner(), inner()),
            _ => Logic::Or(inner(), inner()),
        }
    }

    fn rule(&mut self, object: &str) -> Rule {
        let mut to = self.target();
        let matching = if self.chance(0.35) {
            Matching::Owner(self.target())
        } else {
            if self.chance(0.15) {
                to = Target::Guest(self.random.usize(..2));
            }
            let items: Vec<Item> = (0..3).map(|_| self.item(object)).collect();
            let logic = self.logic(items.len(), 3);
            Matching::Criteria { items, logic }
        };
        Rule {
            to,
            level: self.pick(&[1, 1, 2, 2, 3]),
            child_levels: self.child_levels(),
            any_owner: self.chance(0.5),
            matching,
        }
    }

    fn object(&mut self, name: &'static str) -> Object {
        let models = ["", "Read", "ReadWrite", "ReadWriteTransfer", "FullAccess"];
        let widest = self.pick(&[0, 0, 0, 0, 0, 0, 1, 2, 3, 4]);
        let mut object = Object {
            name,
            internal: models[widest],
            external: self.pick(&models[..=widest]),
            ..Object::default()
        };
        let other_master = self.pick(&["Account", "Contact", "Case"]);
        let masters = match name {
            "Payment__c" => vec![("First__c", "Loan__c")],
            "Fee__c" => vec![("First__c", "Payment__c"), ("Second__c", other_master)],
            _ => Vec::new(),
        };
        for (field, master) in masters {
            object.masters.push(Master {
                field,
                object: master,
                read_is_enough: self.chance(0.4),
            });
        }
        if !object.masters.is_empty() || (name == "Contact" && self.chance(0.35)) {
            object.internal = "ControlledByParent";
        } else {
            object.rules = (0..6).map(|_| self.rule(name)).collect();
        }
        if name == "Loan__c" {
            object.hierarchies = self.pick(&[Some(true), Some(true), Some(false), None]);
        }
        while matches!(name, "Loan__c" | "Account" | "Case") && self.chance(0.4) {
            use Allowed::{North, Own, OwnedInSameRole, Unreadable};
            let role = self.chance(0.85).then(|| self.random.usize(..ROLES));
            let allowed = self.pick(&[Own, OwnedInSameRole, North, Unreadable]);
            object.restrictions.push(Restriction { role, allowed });
        }
        object
    }

    /// Mostly the value, and sometimes a blank that its column can hold.
    fn or_blank(&mut self, value: impl Into<Json>, can_be_empty: bool) -> Json {
        match self.random.u8(..16) {
            0 if can_be_empty => json!(""),
            0 | 1 => Json::Null,
            _ => value.into(),
        }
    }

    fn id_or_blank(&mut self, ids: &[String]) -> Json {
        let id = self.pick(ids);
        self.or_blank(id, self.style.id_type() == IdType::Text)
    }

    /// Records of every object, and their share rows. A few references lead nowhere.
    pub fn rows(&mut self, org: &Org) -> Vec<Row> {
        let mut new_ids =
            || Vec::from_iter((0..=RECORDS_PER_OBJECT).map(|_| self.id(Kind::Profile)));
        let ids = OBJECTS.map(|_| new_ids());
        let ids_of = |object| &ids[OBJECTS.iter().position(|name| *name == object).unwrap()];
        let mut grantees = vec![self.id(Kind::User)];
        grantees.extend((0..24).map(|at| org.users[at * org.users.len() / 24].id.clone()));
        grantees.extend(org.groups.iter().map(|group| group.id.clone()));

        let mut rows = Vec::new();
        for object in &org.objects {
            for id in &ids_of(object.name)[1..] {
                let mut fields = self.plain_fields();
                fields.insert("Id".into(), json!(id));
                fields.insert("RecordTypeId".into(), self.id_or_blank(&org.record_types));
                for master in &object.masters {
                    fields.insert(master.field.into(), self.id_or_blank(ids_of(master.object)));
                }
                if CHILDREN.contains(&object.name) {
                    fields.insert("AccountId".into(), self.id_or_blank(ids_of("Account")));
                }
                if object.masters.is_empty() {
                    let owners = if self.chance(0.7) { 25 } else { grantees.len() };
                    fields.insert("OwnerId".into(), self.id_or_blank(&grantees[..owners]));
                    for _ in 0..self.random.usize(1..3) {
                        rows.push(self.share(org, object.name, id, &grantees));
                    }
                }
                let object = object.name.into();
                rows.push(Row { object, fields });
            }
        }
        rows
    }

    fn plain_fields(&mut self) -> Map<String, Json> {
        let number: f64 = self.pick(&NUMBERS).parse().unwrap();
        let region = match self.chance(0.3) {
            true => self.pick(&["North", "North ", " "]),
            false => self.pick(&TEXTS),
        };
        let values = [
            ("Region__c", json!(region), true),
            ("Code__c", json!(self.pick(&CODES)), true),
            ("Score__c", json!(number), false),
            ("Due__c", json!(self.pick(&DATES)), false),
            ("Urgent__c", json!(self.chance(0.5)), false),
            ("IsPrivate", json!(self.chance(0.2)), false),
        ];
        let fields = values.map(|(field, value, is_text)| (field, self.or_blank(value, is_text)));
        Map::from_iter(fields.map(|(field, value)| (field.to_owned(), value)))
    }

    fn share(&mut self, org: &Org, object: &str, id: &str, grantees: &[String]) -> Row {
        let [table, parent, level] = share_table(object);
        let cause = match self.chance(0.35) {
            true => self.pick(&DERIVED_CAUSES),
            false => self.pick(&["Manual", "Team", "rule"]),
        };
        let to = match cause.starts_with("Guest") {
            true => json!(org.users[self.random.usize(..3)].id),
            false => self.id_or_blank(grantees),
        };
        let is_deleted = self.chance(0.12);
        let mut fields = Map::new();
        fields.insert(parent, self.id_or_blank(&[id.to_owned()]));
        fields.insert("UserOrGroupId".into(), to);
        fields.insert("RowCause".into(), self.or_blank(cause, true));
        fields.insert("IsDeleted".into(), self.or_blank(is_deleted, false));
        let mut level_fields = vec![level];
        if object == "Account" {
            level_fields.extend(CHILDREN.map(|child| format!("{child}AccessLevel")));
        }
        for field in level_fields {
            let level = self.pick(&["None", "Read", "read", "Edit", "Edit", "EDIT", "All"]);
            fields.insert(field, self.or_blank(level, true));
        }
        Row {
            object: table,
            fields,
        }
    }
}
