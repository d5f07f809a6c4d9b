//! What YAML says about an object's records: its default, its rules, and its record types.

use super::keys::{Keys, recognize, unknown};
use super::tree::{Node, Pair};
use super::{audiences, condition};
use crate::format::error::Result;
use crate::format::rows::{FileRows, InputRow, InputValue, Role, RowNumber};
use crate::model::audience::Audience;
use crate::model::schema::{
    entity_definition, organization, record_type, restriction_rule, sharing_rule,
};
use crate::model::{Kind, criteria, name};

/// The keys of an entry in `objects` that concern its records.
pub const OBJECT_KEYS: &[&str] = &[
    "default",
    "external_default",
    "hierarchies",
    "rules",
    "restrictions",
    "record_types",
];
const RULE_KEYS: &[&str] = &[
    "label",
    "where",
    "owned_by",
    "to",
    "access",
    "any_owner",
    "contacts",
    "cases",
    "opportunities",
];
/// Each word for a default, and the one that metadata uses.
const DEFAULTS: [(&str, &str); 10] = [
    ("private", "Private"),
    ("read", "Read"),
    ("edit", "ReadWrite"),
    ("transfer", "ReadWriteTransfer"),
    ("all", "FullAccess"),
    ("parent", "ControlledByParent"),
    ("read_write", "ReadWrite"),
    ("read_write_transfer", "ReadWriteTransfer"),
    ("full_access", "FullAccess"),
    ("controlled_by_parent", "ControlledByParent"),
];
const LEVELS: [(&str, &str); 3] = [("read", "Read"), ("edit", "Edit"), ("all", "All")];
const CHILD_LEVELS: [(&str, &str); 3] = [("none", "None"), ("read", "Read"), ("edit", "Edit")];

/// Reads the section `sharing`, which holds for the whole org.
pub fn settings(section: &Node, file: &mut FileRows) -> Result<()> {
    let keys = Keys::new(section, "`sharing`", &["hierarchies"])?;
    let mut row = InputRow::new(Kind::Organization, Role::Row, section.line);
    keys.copy(&mut row, &[("hierarchies", organization::HIERARCHIES)])?;
    file.add(&row)?;
    Ok(())
}

/// Reads the sharing keys of an entry in `objects`. They leave its object permissions as they are.
pub fn object(object: &str, line: u32, keys: &Keys<'_>, file: &mut FileRows) -> Result<()> {
    let mut row = InputRow::new(Kind::EntityDefinition, Role::Row, line).named(object);
    for (key, column) in [
        ("default", entity_definition::INTERNAL_SHARING_MODEL),
        (
            "external_default",
            entity_definition::EXTERNAL_SHARING_MODEL,
        ),
    ] {
        if let Some(node) = keys.get(key) {
            row.set(
                column,
                InputValue::Text(choice(node, "default", &DEFAULTS)?),
            );
        }
    }
    keys.copy(&mut row, &[("hierarchies", entity_definition::HIERARCHIES)])?;
    let number = file.add(&row)?;

    for pair in keys.pairs("rules")? {
        rule(object, number, pair, file)?;
    }
    for pair in keys.pairs("restrictions")? {
        restriction(object, pair, file)?;
    }
    for pair in keys.pairs("record_types")? {
        let keys = Keys::new(pair.value, "a record type", &["id", "label"])?;
        let mut row = InputRow::new(Kind::RecordType, Role::Row, pair.line)
            .named(pair.key)
            .with(record_type::OBJECT, InputValue::Row(number))
            .with(record_type::LABEL, InputValue::Text(pair.key));
        keys.copy(&mut row, &[("label", record_type::LABEL)])?;
        file.add(&row)?;
    }
    Ok(())
}

fn rule(object: &str, object_row: RowNumber, pair: Pair<'_>, file: &mut FileRows) -> Result<()> {
    let node = pair.value;
    let keys = Keys::new(node, "a sharing rule", RULE_KEYS)?;
    let Some(to) = keys.get("to") else {
        return Err(node.error("this rule has no `to`".into(), "write to: { group: Audit }"));
    };
    let shared_to = audiences::side(to, "to")?;
    let is_for_guests = shared_to.contains(Audience::Guest.element());
    let level = match keys.get("access") {
        Some(node) => choice(node, "access", &LEVELS)?,
        None => "Read",
    };

    let mut shared_from = String::new();
    let mut items = String::new();
    let mut filter = String::new();
    let rule_type = match (keys.get("where"), keys.get("owned_by")) {
        (Some(node), None) => {
            let condition = condition::parse(node.text("`where`")?).map_err(|cause| {
                let help = "write conditions such as Region = 'New York' and Amount > 1000";
                node.error(format!("`where` {cause}"), help)
            })?;
            items = criteria::to_cell(&condition.items);
            filter = condition.filter;
            if is_for_guests { "Guest" } else { "Criteria" }
        }
        (None, Some(node)) => {
            shared_from = audiences::side(node, "owned_by")?;
            "Owner"
        }
        _ => {
            let cause = "a rule needs either `where` or `owned_by`".into();
            return Err(node.error(
                cause,
                "write `where: Region = Nordic`, or `owned_by: { role: East }`",
            ));
        }
    };

    // One who writes `where` expects it to be the whole condition. Guests get Salesforce's caution.
    let any_owner = keys.flag("any_owner")?.unwrap_or(rule_type == "Criteria");
    let mut row = InputRow::new(Kind::SharingRule, Role::Whole, pair.line)
        .named(pair.key)
        .with(sharing_rule::OBJECT, InputValue::Row(object_row))
        .with(sharing_rule::TYPE, InputValue::Text(rule_type))
        .with(sharing_rule::ACCESS_LEVEL, InputValue::Text(level))
        .with(sharing_rule::SHARED_TO, InputValue::Text(&shared_to))
        .with(sharing_rule::SHARED_FROM, InputValue::Text(&shared_from))
        .with(sharing_rule::CRITERIA, InputValue::Text(&items))
        .with(sharing_rule::BOOLEAN_FILTER, InputValue::Text(&filter))
        .with(
            sharing_rule::INCLUDES_ALL_OWNERS,
            InputValue::Bool(any_owner),
        );
    keys.copy(&mut row, &[("label", sharing_rule::LABEL)])?;
    for (key, column) in [
        ("contacts", sharing_rule::CONTACT_ACCESS),
        ("cases", sharing_rule::CASE_ACCESS),
        ("opportunities", sharing_rule::OPPORTUNITY_ACCESS),
    ] {
        let Some(node) = keys.get(key) else { continue };
        if !name::same(object, "Account") {
            return Err(node.error(format!("`{key}` belongs in a rule on Account"), "remove it"));
        }
        row.set(column, InputValue::Text(child_level(node)?));
    }
    file.add(&row)?;
    Ok(())
}

fn restriction(object: &str, pair: Pair<'_>, file: &mut FileRows) -> Result<()> {
    let keys = Keys::new(
        pair.value,
        "a restriction",
        &["label", "active", "users", "records"],
    )?;
    if keys.get("records").is_none() {
        let cause = "this restriction has no `records`".into();
        return Err(pair.value.error(cause, "write records: OwnerId=$User.Id"));
    }
    let mut row = InputRow::new(Kind::RestrictionRule, Role::Whole, pair.line)
        .named(pair.key)
        .with(restriction_rule::OBJECT, InputValue::Text(object))
        .with(
            restriction_rule::ENFORCEMENT_TYPE,
            InputValue::Text("Restrict"),
        )
        .with(
            restriction_rule::USER_CRITERIA,
            InputValue::Text("$User.IsActive=true"),
        );
    let columns = [
        ("label", restriction_rule::LABEL),
        ("active", restriction_rule::IS_ACTIVE),
        ("users", restriction_rule::USER_CRITERIA),
        ("records", restriction_rule::RECORD_FILTER),
    ];
    keys.copy(&mut row, &columns)?;
    file.add(&row)?;
    Ok(())
}

/// The access to an account's contacts, cases or opportunities.
pub fn child_level(node: &Node) -> Result<&'static str> {
    choice(node, "access", &CHILD_LEVELS)
}

/// What the one of `choices` that the node spells is stored as.
pub fn choice(
    node: &Node,
    what: &str,
    choices: &[(&'static str, &'static str)],
) -> Result<&'static str> {
    let word = node.text(&format!("the {what}"))?;
    let words: Vec<_> = choices.iter().map(|(word, _)| *word).collect();
    let known = recognize(word, &words);
    match choices.iter().find(|(other, _)| Some(*other) == known) {
        Some((_, stored)) => Ok(stored),
        None => Err(unknown(what, word, node.line, &words)),
    }
}
