//! Keeps sharing rules readable, and in step with the roles, groups and users that they name.

use super::WriteError;
use super::draft::Draft;
use super::error::{Result, title};
use super::relations::stored;
use crate::model::audience::Audience;
use crate::model::schema::{public_group, restriction_rule, sharing_rule, user};
use crate::model::{Column, Kind, Record, name};
use crate::sharing::SharingCache;
use crate::tables::{Row, Tables};

const SIDES: [&Column; 2] = [sharing_rule::SHARED_TO, sharing_rule::SHARED_FROM];

/// Does what goes with a record that was just stored.
pub fn follow(draft: &mut Draft, old: Option<&Record>, record: &Record) -> Result<()> {
    if old == Some(record) {
        return Ok(());
    }
    match (record.kind(), old) {
        (Kind::RestrictionRule, _) if *record.get(restriction_rule::IS_ACTIVE) == false.into() => {
            Ok(())
        }
        (Kind::SharingRule | Kind::RestrictionRule, _) => check_rule(&draft.tables, record),
        (_, Some(old)) => rename_in_rules(draft, old, record),
        (_, None) => Ok(()),
    }
}

/// An import notes a rule that cannot be read. A write has someone to tell, so it is refused.
fn check_rule(tables: &Tables, record: &Record) -> Result<()> {
    let Some(rule) = stored(tables, record) else {
        return Ok(());
    };
    if rule.kind() == Kind::RestrictionRule && rule.text(restriction_rule::OBJECT).is_empty() {
        let error = WriteError::missing("RestrictionRule needs TargetEntity");
        return Err(error.on(restriction_rule::OBJECT));
    }
    // While the configuration is broken elsewhere, a write may be the one that mends it.
    let cache = SharingCache::default();
    match cache.open(tables).map(|sharing| sharing.rule_problem(rule)) {
        Ok(Some(problem)) => Err(WriteError::integrity(format!("{}: {problem}", title(rule)))),
        Ok(None) | Err(_) => Ok(()),
    }
}

/// Rules name what they share with. Left alone, they would pass to whatever takes the old name.
fn rename_in_rules(draft: &mut Draft, old: &Record, new: &Record) -> Result<()> {
    let columns = [user::NICKNAME].into_iter().chain(old.kind().name_column());
    let mut columns = columns.filter(|column| column.kind == old.kind());
    if columns.all(|column| old.get(column) == new.get(column)) {
        return Ok(());
    }
    for rule in rules_naming(&draft.tables, old) {
        let mut renamed = rule.clone();
        for side in SIDES {
            let items = rule
                .get(side)
                .text()
                .split(';')
                .map(|item| match names(item, old) {
                    Some(audience) => audience.item(name_in_rules(audience, new)),
                    None => item.to_owned(),
                });
            renamed.set(side, Vec::from_iter(items).join(";"));
        }
        draft.put(renamed)?;
    }
    Ok(())
}

/// The sharing rules that name a role, a territory, a group or a user.
pub fn rules_naming(tables: &Tables, named: &Record) -> Vec<Record> {
    let names_it = |rule: &Row<'_>| {
        let mut items = SIDES.iter().flat_map(|side| rule.text(side).split(';'));
        items.any(|item| names(item, named).is_some())
    };
    let rules = tables.rows(Kind::SharingRule).filter(names_it);
    rules.map(|rule| rule.record()).collect()
}

/// How an item of a rule names the record, if it does.
fn names(item: &str, record: &Record) -> Option<Audience> {
    let (element, name) = item.split_once(':')?;
    let audience = Audience::parse(element.trim())?;
    if audience.named_kind() != Some(record.kind()) {
        return None;
    }
    let is_of_other_type = record.kind() == Kind::Group
        && Audience::of_group_type(record.get(public_group::TYPE).text()) != Some(audience);
    let is_named = name::same(name.trim(), name_in_rules(audience, record));
    (is_named && !is_of_other_type).then_some(audience)
}

fn name_in_rules(audience: Audience, record: &Record) -> &str {
    let column = match audience {
        Audience::Guest => Some(user::NICKNAME),
        _ => record.kind().name_column(),
    };
    column.map_or("", |column| record.get(column).text())
}
