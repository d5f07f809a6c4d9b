//! Reads restriction rules. Each side of one is a single equation, such as `OwnerId = $User.Id`.

use super::item::{Fields, split_list};
use crate::model::schema::restriction_rule;
use crate::model::{Kind, Permission, name};
use crate::sharing::comparison::ValueType;
use crate::sharing::limits;
use crate::sharing::plan::{FieldTest, Label, Node, PathKind, UserField, UserTest, Wanted};
use crate::tables::{Row, Tables};

/// Whether the rule takes records away from anyone.
pub fn is_enforced(rule: Row<'_>) -> bool {
    let enforcement = rule.text(restriction_rule::ENFORCEMENT_TYPE);
    let leaves_records = ["Scoping", "FieldRestrict"]
        .iter()
        .any(|known| name::same(known, enforcement));
    rule.flag(restriction_rule::IS_ACTIVE) && !leaves_records
}

/// What a user and a record must pass. A side that cannot be read restricts as much as it could.
pub fn read(fields: Fields<'_>, rule: Row<'_>, notes: &mut Vec<String>) -> Node {
    let name = rule.full_name();
    let exempt = match user_criteria(fields.tables, rule.text(restriction_rule::USER_CRITERIA)) {
        Ok(test) => Node::User(UserTest::Not(Box::new(test))),
        Err(cause) => {
            notes.push(format!(
                "the restriction rule {name} applies to every user: {cause}"
            ));
            Node::Constant(false)
        }
    };
    let filter_text = rule.text(restriction_rule::RECORD_FILTER);
    let filter = record_filter(fields, filter_text).unwrap_or_else(|cause| {
        let object = fields.object;
        notes.push(format!(
            "the restriction rule {name} hides every record of {object} from its users: {cause}"
        ));
        Node::Constant(false)
    });
    let text = format!("the restriction rule {name} ({})", shorten(filter_text));
    let label = Label::new(PathKind::Restriction, &name, text);
    Node::path(label, Node::any([exempt, filter]))
}

pub fn user_criteria(tables: &Tables, text: &str) -> Result<UserTest, String> {
    let (left, right) = equation(text)?;
    let Operand::Literal { text: values, .. } = right else {
        return Err(format!("{:?} does not compare with a value", shorten(text)));
    };
    if let Some(permission) = name::strip_prefix(left, "$Permission.") {
        return holds_custom_permission(tables, permission, &values);
    }
    let Some(field) = name::strip_prefix(left, "$User.") else {
        return Err(format!(
            "{left:?} starts with neither $User nor $Permission"
        ));
    };
    let field = UserField::find(tables, field)?;
    let values = literals(tables, &field, &values)?;
    Ok(UserTest::FieldIn(field, values))
}

fn holds_custom_permission(tables: &Tables, name: &str, value: &str) -> Result<UserTest, String> {
    if tables.named(Kind::CustomPermission, name).len() != 1 {
        return Err(format!("the org has no custom permission {name:?}"));
    }
    let holds = UserTest::Holds(Permission::SetupEntity {
        entity_type: Kind::CustomPermission.name().to_owned(),
        name: name.to_owned(),
    });
    if name::same(value, "true") {
        Ok(holds)
    } else if name::same(value, "false") {
        Ok(UserTest::Not(Box::new(holds)))
    } else {
        Err(format!("a permission is true or false, not {value:?}"))
    }
}

pub fn record_filter(fields: Fields<'_>, text: &str) -> Result<Node, String> {
    let tables = fields.tables;
    let (left, right) = equation(text)?;
    if let Some((lookup, user_field)) = user_lookup(left) {
        let user_field = UserField::find(tables, user_field)?;
        let wanted = match right {
            Operand::User(own) => Wanted::SameAs(UserField::find(tables, own)?),
            Operand::Literal { text, .. } => Wanted::AnyOf(literals(tables, &user_field, &text)?),
        };
        let test = FieldTest::NamesUserWith(user_field, wanted);
        return Ok(Node::Field(fields.field(&lookup)?, test));
    }
    match right {
        Operand::User(own) => {
            let test = FieldTest::EqualsUsers(UserField::find(tables, own)?);
            Ok(Node::Field(fields.field(left)?, test))
        }
        Operand::Literal { text, is_quoted } => {
            let assumed = is_quoted.then_some(ValueType::Text);
            Ok(fields.item(left, "equals", &text, assumed)?.node(false))
        }
    }
}

/// Splits `Owner:User.ProfileId` into the record's field `OwnerId` and the user's `ProfileId`.
fn user_lookup(path: &str) -> Option<(String, &str)> {
    let (lookup, user_field) = path.split_once('.')?;
    let lookup = name::strip_suffix(lookup, ":User").unwrap_or(lookup);
    let known = ["Owner", "CreatedBy", "LastModifiedBy"]
        .into_iter()
        .find(|known| name::same(known, lookup))?;
    Some((format!("{known}Id"), user_field))
}

fn literals(tables: &Tables, field: &UserField, list: &str) -> Result<Vec<String>, String> {
    let mut values = Vec::new();
    for value in split_list(list)? {
        if value.is_empty() {
            return Err("a user's field is compared with a blank".to_owned());
        }
        values.push(field.literal(tables, &value)?);
    }
    Ok(values)
}

enum Operand<'a> {
    /// `$User.` and this field.
    User(&'a str),
    /// A comma list.
    Literal { text: String, is_quoted: bool },
}

fn equation(text: &str) -> Result<(&str, Operand<'_>), String> {
    if text.len() > limits::EXPRESSION_BYTES {
        return Err(format!("it has over {} bytes", limits::EXPRESSION_BYTES));
    }
    let parsed = picklist_test(text.trim()).or_else(|| {
        let (left, right) = text.split_once('=')?;
        Some((left.trim(), operand(right.trim())?))
    });
    parsed
        .filter(|(left, _)| is_path(left))
        .ok_or_else(|| format!("{:?} is not one equation", shorten(text)))
}

/// Reads `ISPICKVAL(Field, 'value') = true`, which Setup writes for a picklist.
fn picklist_test(text: &str) -> Option<(&str, Operand<'_>)> {
    let call = name::strip_prefix(text, "ISPICKVAL")?.trim_start();
    let (arguments, rest) = call.strip_prefix('(')?.rsplit_once(')')?;
    let rest = rest.replace(' ', "");
    if !rest.is_empty() && !name::same(&rest, "=true") {
        return None;
    }
    let (field, value) = arguments.split_once(',')?;
    let value = quoted(value.trim()).filter(|value| !value.contains('"'))?;
    // It names one value, even if that has a comma.
    let text = format!("\"{value}\"");
    let is_quoted = true;
    Some((field.trim(), Operand::Literal { text, is_quoted }))
}

fn operand(text: &str) -> Option<Operand<'_>> {
    if let Some(field) = name::strip_prefix(text, "$User.") {
        return is_path(field).then_some(Operand::User(field));
    }
    if let Some(text) = quoted(text) {
        let is_quoted = true;
        return Some(Operand::Literal { text, is_quoted });
    }
    // Without quotes, each item is one word: a number, a date, an id, true or false.
    let is_word = |item: &str| {
        let is_plain = |character: char| character.is_alphanumeric() || "_-.".contains(character);
        !item.is_empty() && item.chars().all(is_plain)
    };
    let literal = Operand::Literal {
        text: text.to_owned(),
        is_quoted: false,
    };
    let mut items = text.split(',').map(str::trim);
    items.all(is_word).then_some(literal)
}

/// The content of a text that is one quoted string and nothing more.
fn quoted(text: &str) -> Option<String> {
    let mut characters = text.chars();
    let quote = characters.next().filter(|first| "'\"".contains(*first))?;
    let mut content = String::new();
    loop {
        match characters.next()? {
            '\\' => content.push(characters.next().filter(|next| "\\'\"".contains(*next))?),
            character if character == quote => break,
            character => content.push(character),
        }
    }
    characters.next().is_none().then_some(content)
}

fn is_path(text: &str) -> bool {
    let is_allowed = |character: char| character.is_alphanumeric() || "_.:$".contains(character);
    !text.is_empty() && text.chars().all(is_allowed)
}

fn shorten(text: &str) -> String {
    match text.char_indices().nth(120) {
        Some((end, _)) => format!("{}…", text.get(..end).unwrap_or_default()),
        None => text.to_owned(),
    }
}
