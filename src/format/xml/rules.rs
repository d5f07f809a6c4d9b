//! Sharing rules and restriction rules in metadata XML.

use std::path::Path;

use super::tree::Element;
use crate::format::error::Result;
use crate::format::files::file_name;
use crate::format::rows::{FileRows, InputRow, InputValue, Role};
use crate::model::audience::Audience;
use crate::model::criteria::{self, Item};
use crate::model::schema::{restriction_rule, sharing_rule};
use crate::model::{Kind, name};

const RULE_TYPES: [&str; 4] = ["Owner", "Criteria", "Guest", "Territory"];
const RULE_ELEMENTS: &[&str] = &[
    "fullName",
    "accessLevel",
    "accountSettings",
    "description",
    "label",
    "sharedTo",
    "sharedFrom",
    "booleanFilter",
    "criteriaItems",
    "includeRecordsOwnedByAll",
    "includeHVUOwnedRecords",
];
const ITEM_ELEMENTS: &[&str] = &["field", "operation", "value", "valueField"];

/// The type of rule that an element is: `sharingOwnerRules` in a list, `SharingOwnerRule` as a root.
pub fn rule_type(element: &str) -> Option<&'static str> {
    let singular = name::strip_suffix(element, "s").unwrap_or(element);
    let middle = name::strip_suffix(name::strip_prefix(singular, "sharing")?, "Rule")?;
    RULE_TYPES
        .into_iter()
        .find(|known| name::same(known, middle))
}

/// All the rules of one object.
pub fn sharing_rules(root: &Element, object: &str, file: &mut FileRows) -> Result<()> {
    for element in &root.children {
        if let Some(rule_type) = rule_type(&element.name) {
            sharing_rule(
                element,
                rule_type,
                object,
                element.required("fullName")?,
                file,
            )?;
        }
    }
    Ok(())
}

/// A file in `sharingRules/OBJECT/sharingOwnerRules/`, or one that is named `OBJECT.RULE`.
pub fn rule_file(root: &Element, name: &str, path: &Path, file: &mut FileRows) -> Result<()> {
    let rule_type = rule_type(&root.name).unwrap_or_default();
    if let Some((object, rule)) = name.split_once('.') {
        return sharing_rule(root, rule_type, object, rule, file);
    }
    let path = std::path::absolute(path)?;
    let mut folders = path.ancestors().skip(1).map(file_name);
    let object = folders.find(|folder| self::rule_type(folder).is_none());
    sharing_rule(root, rule_type, object.unwrap_or_default(), name, file)
}

fn sharing_rule(
    rule: &Element,
    rule_type: &str,
    object: &str,
    name: &str,
    file: &mut FileRows,
) -> Result<()> {
    // A misspelt item would be left out, and the rule would then match more records.
    rule.refuse_misspelt(RULE_ELEMENTS)?;
    let mut items = Vec::new();
    for item in rule.all("criteriaItems") {
        check_item(item)?;
        // A comparison with another field is not modelled. Under this name, it grants nothing.
        let compares_fields = !item.text_of("valueField").is_empty();
        let operation = if compares_fields {
            "valueField"
        } else {
            item.text_of("operation")
        };
        items.push(Item {
            field: item.text_of("field").to_owned(),
            operation: operation.to_owned(),
            value: item.text_of("value").to_owned(),
        });
    }
    let items = criteria::to_cell(&items);
    let shared_to = audiences(rule, "sharedTo")?;
    let shared_from = audiences(rule, "sharedFrom")?;
    let includes_all_owners = match rule_type {
        "Guest" => rule.flag("includeHVUOwnedRecords")?,
        _ => rule.flag("includeRecordsOwnedByAll")?,
    };
    let object = file.mention(Kind::EntityDefinition, object, rule.line)?;
    let mut row = InputRow::new(Kind::SharingRule, Role::Whole, rule.line)
        .named(name)
        .with(sharing_rule::OBJECT, InputValue::Row(object))
        .with(
            sharing_rule::INCLUDES_ALL_OWNERS,
            InputValue::Bool(includes_all_owners),
        );
    for (column, text) in [
        (sharing_rule::TYPE, rule_type),
        (sharing_rule::LABEL, rule.text_of("label")),
        (sharing_rule::ACCESS_LEVEL, rule.text_of("accessLevel")),
        (sharing_rule::SHARED_TO, &shared_to),
        (sharing_rule::SHARED_FROM, &shared_from),
        (sharing_rule::CRITERIA, &items),
        (sharing_rule::BOOLEAN_FILTER, rule.text_of("booleanFilter")),
    ] {
        row.set(column, InputValue::Text(text));
    }
    if let Some(settings) = rule.all("accountSettings").next() {
        for (column, element) in [
            (sharing_rule::CONTACT_ACCESS, "contactAccessLevel"),
            (sharing_rule::CASE_ACCESS, "caseAccessLevel"),
            (sharing_rule::OPPORTUNITY_ACCESS, "opportunityAccessLevel"),
        ] {
            row.set(column, InputValue::Text(settings.text_of(element)));
        }
    }
    file.add(&row)?;
    Ok(())
}

/// A value under another name would read as blank, and `notEqual` would then match nearly every record.
fn check_item(item: &Element) -> Result<()> {
    for child in &item.children {
        let mut known = ITEM_ELEMENTS.iter();
        if !known.any(|known| name::same(known, &child.name)) {
            let cause = format!("unknown element <{}>", child.name);
            return Err(child.error(cause, "an item holds <field>, <operation> and <value>"));
        }
    }
    Ok(())
}

/// The children of `sharedTo` or `sharedFrom`, as a list column. An unknown one is kept, and reaches nobody.
fn audiences(rule: &Element, side: &str) -> Result<String> {
    let mut items = Vec::new();
    for child in rule.all(side).flat_map(|side| &side.children) {
        if child.text().contains(';') {
            let cause = format!("the name in <{}> holds a semicolon", child.name);
            return Err(child.error(cause, "write one name in each element"));
        }
        let element =
            Audience::parse(&child.name).map_or(child.name.as_str(), |known| known.element());
        items.push(match child.text() {
            "" => element.to_owned(),
            name => format!("{element}:{name}"),
        });
    }
    Ok(items.join(";"))
}

pub fn restriction_rule(root: &Element, name: &str, file: &mut FileRows) -> Result<()> {
    // A rule that does not say whether it is active may be, so it counts.
    let is_active = root.all("active").next().is_none() || root.flag("active")?;
    let mut row = InputRow::new(Kind::RestrictionRule, Role::Whole, root.line)
        .named(name)
        .with(restriction_rule::IS_ACTIVE, InputValue::Bool(is_active));
    for (column, element) in [
        (restriction_rule::LABEL, "masterLabel"),
        (restriction_rule::OBJECT, "targetEntity"),
        (restriction_rule::ENFORCEMENT_TYPE, "enforcementType"),
        (restriction_rule::USER_CRITERIA, "userCriteria"),
        (restriction_rule::RECORD_FILTER, "recordFilter"),
    ] {
        row.set(column, InputValue::Text(root.text_of(element)));
    }
    file.add(&row)?;
    Ok(())
}
