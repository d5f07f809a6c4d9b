//! The manual's rules, written plainly and slowly for one user and one record at a time.
//! It shares nothing with the module that it tests.

use serde_json::Value as Json;

use super::model::{
    Allowed, CHILDREN, Content, Item, LEVELS, Logic, Matching, Org, Place, RECORD_TYPES, Row, Rule,
    Target,
};
use crate::sharing::RecordAction;

const READ: usize = 1;
const EDIT: usize = 2;
const ALL: usize = 3;
pub const DERIVED_CAUSES: [&str; 6] = [
    "Owner",
    "Rule",
    "GuestRule",
    "ImplicitParent",
    "ImplicitChild",
    "GuestParentImplicit",
];

/// The share table of an object, with its fields for the record and the level.
pub fn share_table(object: &str) -> [String; 3] {
    match object.strip_suffix("__c") {
        Some(stem) => [
            format!("{stem}__Share"),
            "ParentId".into(),
            "AccessLevel".into(),
        ],
        None => ["Share", "Id", "AccessLevel"].map(|suffix| format!("{object}{suffix}")),
    }
}

impl Row {
    /// `None` if it is unknown, and "" if it is blank.
    fn text(&self, field: &str) -> Option<&str> {
        Some(self.fields.get(field)?.as_str().unwrap_or_default())
    }

    fn is_known_false(&self, field: &str) -> bool {
        self.fields.get(field).is_some_and(|value| *value != true)
    }
}

fn is_above(places: &[Place], upper: usize, lower: usize) -> bool {
    let parent = places[lower].parent;
    parent.is_some_and(|parent| parent == upper || is_above(places, upper, parent))
}

pub struct Reference<'a> {
    pub org: &'a Org,
    pub related: &'a [Row],
    pub use_derived_shares: bool,
    pub user: usize,
}

impl Org {
    fn manages(&self, upper: usize, lower: usize) -> bool {
        let manager = self.users[lower].manager;
        manager.is_some_and(|manager| manager == upper || self.manages(upper, manager))
    }

    /// `path` holds the groups that are being searched, which ends a cycle.
    fn includes(&self, target: Target, at: usize, bosses: bool, path: &[usize]) -> bool {
        let user = &self.users[at];
        let in_role = |test: &dyn Fn(usize) -> bool| user.role.is_some_and(test);
        let is_boss_of = |role| bosses && in_role(&|own| is_above(&self.roles, own, role));
        let is_under = |role, own| own == role || is_above(&self.roles, role, own);
        let in_territory = |top, with_below| {
            user.territories.iter().any(|own| {
                *own == top
                    || (with_below && is_above(&self.territories, top, *own))
                    || (bosses && is_above(&self.territories, *own, top))
            })
        };
        match target {
            Target::User(other) => other == at || self.users[other].role.is_some_and(is_boss_of),
            Target::Guest(_) => false,
            Target::Role(role) => user.role == Some(role) || is_boss_of(role),
            Target::RoleAndBelow(role) => in_role(&|own| is_under(role, own)) || is_boss_of(role),
            Target::InternalRoleAndBelow(role) => {
                in_role(&|own| is_under(role, own) && !self.roles[own].is_portal)
                    || is_boss_of(role)
            }
            Target::AllInternal => matches!(user.user_type, "Standard" | ""),
            Target::AllPartners => user.user_type == "PowerPartner",
            Target::AllCustomers => user.user_type.ends_with("CustomerSuccess"),
            Target::Managers(other) => self.manages(at, other),
            Target::Reports(other) => other == at || self.manages(other, at),
            Target::Territory(top) => in_territory(top, false),
            Target::TerritoryAndBelow(top) => in_territory(top, true),
            Target::Group(group) if path.contains(&group) => false,
            Target::Group(group) => match &self.groups[group].content {
                Content::Computed(inner) => self.includes(*inner, at, bosses, path),
                Content::Listed {
                    is_queue,
                    bosses: stated,
                    members,
                } => {
                    let bosses = bosses && stated.unwrap_or(*is_queue);
                    let path = [path, &[group]].concat();
                    let mut members = members.iter();
                    members.any(|member| self.includes(*member, at, bosses, &path))
                }
            },
        }
    }

    pub fn is_member(&self, target: Target, user: usize) -> bool {
        self.includes(target, user, false, &[])
    }

    fn user_with_id(&self, id: Option<&str>) -> Option<usize> {
        self.users.iter().position(|user| Some(&*user.id) == id)
    }

    fn target_with_id(&self, id: Option<&str>) -> Option<Target> {
        let group = self.groups.iter().position(|group| Some(&*group.id) == id);
        let user = self.user_with_id(id);
        user.map(Target::User).or(group.map(Target::Group))
    }

    fn item_matches(&self, item: &Item, row: &Row) -> Option<bool> {
        let value = row.fields.get(item.field)?;
        let text = value.as_str().unwrap_or_default();
        let is_blank = value.is_null() || value == "";
        let matches_one = |wanted: &String| {
            if item.field == "Urgent__c" {
                return (*value == true) == (wanted == "True");
            }
            if wanted.is_empty() || is_blank {
                return wanted.is_empty() && is_blank;
            }
            let order = match value {
                Json::Number(number) => {
                    let wanted: f64 = wanted.parse().unwrap();
                    number.as_f64().unwrap().total_cmp(&wanted)
                }
                _ if item.field == "RecordTypeId" => {
                    let position = RECORD_TYPES.iter().position(|label| label == wanted);
                    text.cmp(&self.record_types[position.unwrap()])
                }
                _ => text.cmp(wanted),
            };
            match item.operation {
                "equals" | "notEqual" => order.is_eq(),
                "contains" | "notContain" => text.contains(wanted),
                "startsWith" => text.starts_with(wanted),
                "lessThan" => order.is_lt(),
                "lessOrEqual" => order.is_le(),
                "greaterThan" => order.is_gt(),
                _ => order.is_ge(),
            }
        };
        Some(item.values.iter().any(matches_one) != item.operation.starts_with("not"))
    }

    /// In three values, as SQL has them.
    fn truth(&self, logic: &Logic, items: &[Item], row: &Row) -> Option<bool> {
        let (a, b, decisive) = match logic {
            Logic::Item(position) => return self.item_matches(&items[*position], row),
            Logic::Not(inner) => return self.truth(inner, items, row).map(|truth| !truth),
            Logic::And(a, b) => (a, b, false),
            Logic::Or(a, b) => (a, b, true),
        };
        let sides = [a, b].map(|side| self.truth(side, items, row));
        if sides.contains(&Some(decisive)) {
            Some(decisive)
        } else if sides.contains(&None) {
            None
        } else {
            Some(!decisive)
        }
    }

    fn rule_matches(&self, rule: &Rule, row: &Row) -> bool {
        let owner_id = row.text("OwnerId");
        let owner = self.user_with_id(owner_id);
        match &rule.matching {
            Matching::Owner(Target::Group(queue)) if self.is_queue(*queue) => {
                owner_id == Some(&self.groups[*queue].id)
            }
            Matching::Owner(source) => owner.is_some_and(|owner| self.is_member(*source, owner)),
            Matching::Criteria { items, logic } => {
                let is_skipped = match owner.map(|owner| self.users[owner].user_type) {
                    Some("CspLitePortal") => true,
                    Some("Guest" | "AutomatedProcess") => !matches!(rule.to, Target::Guest(_)),
                    _ => owner_id.is_none(),
                };
                (rule.any_owner || !is_skipped) && self.truth(logic, items, row) == Some(true)
            }
        }
    }
}

impl Reference<'_> {
    fn is_guest(&self) -> bool {
        self.org.users[self.user].user_type == "Guest"
    }

    fn has(&self, object: &str, access: &str) -> bool {
        let mut objects = self.org.objects.iter();
        let position = objects.position(|other| other.name == object).unwrap();
        let user = &self.org.users[self.user];
        user.is_active && user.access[position].contains(&access)
    }

    fn rows(&self, object: &str, field: &str, id: Option<&str>) -> Vec<&Row> {
        let id = id.filter(|id| !id.is_empty());
        let is_related = |row: &&Row| row.object == object && id.is_some() && row.text(field) == id;
        self.related.iter().filter(is_related).collect()
    }

    fn hierarchies(&self, object: &str) -> bool {
        let stated = self.org.object(object).hierarchies;
        stated.unwrap_or(!object.ends_with("__c"))
    }

    /// `level` if a grant to the target reaches the user, and otherwise none.
    fn grant(&self, to: Option<Target>, level: usize, hierarchies: bool) -> usize {
        let reaches = |to| !self.is_guest() && self.org.includes(to, self.user, hierarchies, &[]);
        if to.is_some_and(reaches) { level } else { 0 }
    }

    fn as_owner(&self, row: &Row, level: usize) -> usize {
        let is_lone_contact = row.object == "Contact" && self.is_private(row);
        let hierarchies = self.hierarchies(&row.object) && !is_lone_contact;
        let owner = self.org.target_with_id(row.text("OwnerId"));
        self.grant(owner, level, hierarchies)
    }

    fn is_private(&self, row: &Row) -> bool {
        match row.object.as_str() {
            "Contact" => row.text("AccountId").unwrap_or_default().is_empty(),
            "Opportunity" => !row.is_known_false("IsPrivate"),
            _ => false,
        }
    }

    /// With `child`, the level that an account's rules give on that kind of child.
    fn by_rules(&self, row: &Row, child: Option<usize>) -> usize {
        let mut best = 0;
        for rule in &self.org.object(&row.object).rules {
            if self.use_derived_shares || !self.org.rule_matches(rule, row) {
                continue;
            }
            let level = child.map_or(rule.level, |child| rule.child_levels[child]);
            best = best.max(self.grant(Some(rule.to), level, self.hierarchies(&row.object)));
            if rule.to == Target::Guest(self.user) {
                best = best.max(READ);
            }
        }
        best
    }

    fn by_shares(&self, object: &str, id: Option<&str>, child: Option<usize>) -> usize {
        let [table, parent, own_level] = share_table(object);
        let level_field = child.map_or(own_level, |at| format!("{}AccessLevel", CHILDREN[at]));
        let mut best = 0;
        for share in self.rows(&table, &parent, id) {
            let Some(cause) = share.text("RowCause") else {
                continue;
            };
            let counts = self.use_derived_shares || !DERIVED_CAUSES.contains(&cause);
            if !counts || !share.is_known_false("IsDeleted") {
                continue;
            }
            let stated = share.text(&level_field).unwrap_or_default();
            let is_stated = |name: &&str| stated == *name || stated == name.to_lowercase();
            let level = LEVELS.iter().position(is_stated).unwrap_or(0);
            let to = self.org.target_with_id(share.text("UserOrGroupId"));
            best = best.max(self.grant(to, level, self.hierarchies(object)));
            let is_for_guest = matches!(cause, "GuestRule" | "GuestParentImplicit");
            if self.is_guest() && is_for_guest && to == Some(Target::User(self.user)) {
                best = best.max(level.min(READ));
            }
        }
        best
    }

    fn directly(&self, row: &Row) -> usize {
        let as_owner = self.as_owner(row, ALL);
        if self.is_private(row) {
            return as_owner;
        }
        let by_shares = self.by_shares(&row.object, row.text("Id"), None);
        as_owner.max(by_shares).max(self.by_rules(row, None))
    }

    fn implicitly(&self, row: &Row) -> usize {
        let mut best = 0;
        if let Some(child) = CHILDREN.iter().position(|child| *child == row.object) {
            best = self.by_shares("Account", row.text("AccountId"), Some(child));
            for account in self.rows("Account", "Id", row.text("AccountId")) {
                let owner = self.org.user_with_id(account.text("OwnerId"));
                let role = owner.and_then(|owner| self.org.users[owner].role);
                let level = role.map_or(0, |role| self.org.roles[role].child_levels[child]);
                best = best.max(self.grant(owner.map(Target::User), level, true));
                best = best.max(self.by_rules(account, Some(child)));
            }
        }
        if row.object == "Account" && !self.use_derived_shares {
            for object in CHILDREN {
                if self.org.object(object).internal == "ControlledByParent" {
                    continue;
                }
                for child in self.rows(object, "AccountId", row.text("Id")) {
                    best = best.max(self.directly(child).min(READ));
                }
            }
        }
        if self.is_guest() { 0 } else { best }
    }

    fn default(&self, object: &str) -> &'static str {
        match self.org.users[self.user].user_type {
            "Standard" | "" => self.org.object(object).internal,
            "Guest" => "Private",
            _ => self.org.object(object).external,
        }
    }

    fn level(&self, row: &Row) -> usize {
        if self.is_private(row) {
            return self.directly(row);
        }
        let by_default = match self.default(&row.object) {
            "Read" => READ,
            "ReadWrite" | "ReadWriteTransfer" => EDIT,
            "FullAccess" => ALL,
            _ => 0,
        };
        by_default.max(self.directly(row)).max(self.implicitly(row))
    }

    fn is_restricted(&self, row: &Row) -> bool {
        let user = &self.org.users[self.user];
        let owner = self.org.user_with_id(row.text("OwnerId"));
        let owner_role = owner.and_then(|owner| self.org.users[owner].role);
        let mut restrictions = self.org.object(&row.object).restrictions.iter();
        restrictions.any(|restriction| {
            let is_allowed = match restriction.allowed {
                Allowed::Own => owner == Some(self.user),
                Allowed::OwnedInSameRole => user.role.is_some() && owner_role == user.role,
                Allowed::North => row.text("Region__c") == Some("North"),
                Allowed::Unreadable => false,
            };
            !is_allowed && (restriction.role.is_none() || restriction.role == user.role)
        })
    }

    pub fn may(&self, action: RecordAction, row: &Row) -> bool {
        self.decide(action, row, true)
    }

    fn decide(&self, action: RecordAction, row: &Row, counts_all_records: bool) -> bool {
        use RecordAction::{Delete, Edit, Read, Share, Transfer};
        let object = self.org.object(&row.object);
        let (on_object, on_all, mut needed) = match action {
            Read => ("read", "view_all", READ),
            Edit => ("edit", "modify_all", EDIT),
            Delete => ("delete", "modify_all", ALL),
            Transfer => ("edit", "modify_all", ALL),
            Share => ("read", "modify_all", ALL),
        };
        let is_detail = !object.masters.is_empty();
        if !self.has(object.name, on_object) || (is_detail && matches!(action, Transfer | Share)) {
            return false;
        }
        if counts_all_records && self.has(object.name, on_all) {
            return true;
        }
        if self.is_restricted(row) {
            return false;
        }
        let on_parent = |parent: &str, field: &str, action, counts_all_records| {
            let mut rows = self.rows(parent, "Id", row.text(field)).into_iter();
            rows.any(|parent| self.decide(action, parent, counts_all_records))
        };
        if is_detail {
            return object.masters.iter().all(|master| {
                let reads = action == Read || master.read_is_enough;
                let action = if reads { Read } else { Edit };
                on_parent(master.object, master.field, action, true)
            });
        }
        if object.internal == "ControlledByParent" {
            let has_no_account = row.text("AccountId") == Some("");
            let as_owner = self.as_owner(row, if has_no_account { ALL } else { EDIT });
            return as_owner >= needed || on_parent("Account", "AccountId", action, false);
        }
        let permissions = &self.org.users[self.user].permissions;
        let may_transfer = self.default(object.name) == "ReadWriteTransfer"
            || permissions.contains(&"TransferAnyEntity")
            || (object.name == "Case" && permissions.contains(&"TransferAnyCase"));
        if action == Transfer && may_transfer {
            needed = EDIT;
        }
        self.level(row) >= needed
    }
}
