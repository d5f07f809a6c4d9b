//! An object's sharing rules, read from their records. A rule that is in any doubt grants nothing.

pub mod criteria;
mod item;
mod logic;
pub mod restriction;
mod target;
mod user_field;

use std::sync::Arc;

use roaring::RoaringBitmap;

pub use item::Fields;
use target::Side;
pub use target::Targets;
pub use user_field::UserField;

use super::action::Level;
use super::directory::{Directory, Membership, Person, UserType};
use super::limits;
use super::name::{Child, Name, OWNER};
use super::plan::{FieldTest, Node};
use crate::model::schema::{restriction_rule, sharing_rule};
use crate::model::{Kind, name};
use crate::tables::Row;

/// Which owners keep a record out of a rule.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SkippedOwners {
    None,
    /// Those who cannot have a role: high-volume users, guests and automated processes.
    WithoutRoles,
    HighVolume,
}

pub struct Rule {
    pub name: String,
    pub to: Targets,
    /// What the record must meet. It does not depend on the user.
    pub condition: Node,
    pub skipped_owners: SkippedOwners,
    level: Level,
    child_levels: [Level; Child::ALL.len()],
}

impl Rule {
    fn read(directory: Directory<'_>, fields: Fields<'_>, row: Row<'_>) -> Result<Self, String> {
        let shared_to = row.text(sharing_rule::SHARED_TO);
        let to = Targets::resolve(directory, shared_to, Side::SharedTo)?;
        let stated_level = row.text(sharing_rule::ACCESS_LEVEL);
        let level = Level::parse(stated_level)
            .ok_or_else(|| format!("its level {stated_level:?} is not Read, Edit or All"))?;

        let rule_type = name::folded(row.text(sharing_rule::TYPE));
        let is_for_guests = rule_type == "guest" || to.has_guests;
        if is_for_guests && to.has_others {
            return Err("a guest rule shares with guests alone".to_owned());
        }
        let has_source = !row.text(sharing_rule::SHARED_FROM).is_empty();
        let has_criteria = !matches!(row.text(sharing_rule::CRITERIA).trim(), "" | "[]");
        let is_by_owner = match rule_type.as_str() {
            _ if has_source && has_criteria => {
                return Err("it has both a source and criteria".to_owned());
            }
            "owner" => true,
            "criteria" | "guest" => false,
            "" => has_source,
            other => return Err(format!("rules of the type {other:?} are not modelled")),
        };

        let condition = if is_by_owner {
            let shared_from = row.text(sharing_rule::SHARED_FROM);
            let source = Targets::resolve(directory, shared_from, Side::SharedFrom)?;
            Node::Field(Name::new(OWNER), FieldTest::MemberOf(Arc::new(source)))
        } else {
            let items = row.text(sharing_rule::CRITERIA);
            criteria::parse(fields, items, row.text(sharing_rule::BOOLEAN_FILTER))?
        };
        let skipped_owners = if is_by_owner || row.flag(sharing_rule::INCLUDES_ALL_OWNERS) {
            SkippedOwners::None
        } else if is_for_guests {
            SkippedOwners::HighVolume
        } else {
            SkippedOwners::WithoutRoles
        };
        let on_child = |child: Child| Level::parse(row.text(child.rule_column()));
        Ok(Self {
            name: row.full_name(),
            to,
            condition,
            skipped_owners,
            level: match is_for_guests {
                true => level.min(Level::Read),
                false => level,
            },
            child_levels: Child::ALL.map(|child| on_child(child).unwrap_or_default()),
        })
    }

    /// The slots of the users whom it reaches.
    pub fn reached(&self, directory: Directory<'_>, hierarchies: bool) -> RoaringBitmap {
        let users = directory.users_under(&self.to.grantees, hierarchies);
        if self.to.has_guests {
            return users;
        }
        users - directory.users_of_type(UserType::Guest)
    }

    /// What it gives on the record, or on one kind of the record's children.
    pub fn level(&self, child: Option<Child>) -> Level {
        match child {
            None => self.level,
            Some(child) => {
                let level = self.child_levels.get(child as usize);
                level.copied().unwrap_or_default()
            }
        }
    }
}

/// What keeps a SharingRule or a RestrictionRule from being read.
pub fn problem(directory: Directory<'_>, rule: Row<'_>) -> Option<String> {
    let tables = directory.tables;
    if rule.kind() == Kind::SharingRule {
        let object = rule.text(sharing_rule::OBJECT);
        return Rule::read(directory, Fields { tables, object }, rule).err();
    }
    let object = rule.text(restriction_rule::OBJECT).trim();
    let criteria = restriction::user_criteria(tables, rule.text(restriction_rule::USER_CRITERIA));
    let filter_text = rule.text(restriction_rule::RECORD_FILTER);
    let filter = restriction::record_filter(Fields { tables, object }, filter_text);
    criteria.err().or(filter.err())
}

pub struct RuleSet {
    /// In order of name, so that every replica explains and filters alike.
    pub rules: Vec<Rule>,
    pub hierarchies: bool,
    membership: Membership,
}

impl RuleSet {
    pub fn read(
        directory: Directory<'_>,
        object: &str,
        mut rows: Vec<Row<'_>>,
        hierarchies: bool,
        notes: &mut Vec<String>,
    ) -> Self {
        if rows.len() > limits::RULES_PER_OBJECT {
            notes.push(format!(
                "the {} sharing rules of {object} grant nothing: the limit is {}",
                rows.len(),
                limits::RULES_PER_OBJECT
            ));
            rows.clear();
        }
        rows.sort_by(|a, b| name::compare(a.name(), b.name()));
        let tables = directory.tables;
        let mut rules = Vec::new();
        for row in rows {
            match Rule::read(directory, Fields { tables, object }, row) {
                Ok(rule) => rules.push(rule),
                Err(cause) => notes.push(format!(
                    "the sharing rule {object}.{} grants nothing: {cause}",
                    row.full_name()
                )),
            }
        }
        let grants = rules.iter().map(|rule| &rule.to.grantees).collect();
        Self {
            membership: Membership::new(directory, grants),
            rules,
            hierarchies,
        }
    }

    /// The numbers of the rules that reach the person.
    pub fn reaching(&self, person: &Person<'_>) -> Vec<u32> {
        self.membership.reaching(person, self.hierarchies)
    }
}
