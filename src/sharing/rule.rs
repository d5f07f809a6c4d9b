//! Reads an object's sharing rules from their records. A rule that is in any doubt grants nothing.

pub mod criteria;
mod item;
mod logic;
pub mod restriction;

use std::sync::Arc;

pub use item::Fields;

use super::action::Level;
use super::directory::Directory;
use super::limits;
use super::name::{Child, Name, OWNER};
use super::plan::{FieldTest, Node, Rule, RuleSet, Side, SkippedOwners, Targets};
use crate::model::schema::{restriction_rule, sharing_rule};
use crate::model::{Kind, name};
use crate::tables::Row;

pub fn read_all(
    directory: Directory<'_>,
    object: &str,
    mut rows: Vec<Row<'_>>,
    hierarchies: bool,
    notes: &mut Vec<String>,
) -> RuleSet {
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
        match read(directory, Fields { tables, object }, row) {
            Ok(rule) => rules.push(rule),
            Err(cause) => notes.push(format!(
                "the sharing rule {object}.{} grants nothing: {cause}",
                row.full_name()
            )),
        }
    }
    RuleSet::new(directory, rules, hierarchies)
}

/// The error says why the rule grants nothing.
fn read(directory: Directory<'_>, fields: Fields<'_>, row: Row<'_>) -> Result<Rule, String> {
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
    Ok(Rule {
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

/// What keeps a SharingRule or a RestrictionRule from being read.
pub fn problem(directory: Directory<'_>, rule: Row<'_>) -> Option<String> {
    let tables = directory.tables;
    if rule.kind() == Kind::SharingRule {
        let object = rule.text(sharing_rule::OBJECT);
        return read(directory, Fields { tables, object }, rule).err();
    }
    let object = rule.text(restriction_rule::OBJECT).trim();
    let criteria = restriction::user_criteria(tables, rule.text(restriction_rule::USER_CRITERIA));
    let filter_text = rule.text(restriction_rule::RECORD_FILTER);
    let filter = restriction::record_filter(Fields { tables, object }, filter_text);
    criteria.err().or(filter.err())
}
