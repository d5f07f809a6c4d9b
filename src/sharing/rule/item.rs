//! Turns one item of a rule (a field, an operation and a value) into a test of that field.

use crate::model::schema::{entity_particle, record_type, user};
use crate::model::{Id, Kind, name};
use crate::sharing::comparison::{self, Comparison, Operator, ValueType};
use crate::sharing::limits;
use crate::sharing::name::Name;
use crate::sharing::plan::{FieldTest, Node};
use crate::tables::{Row, Tables};

/// Each operation, with whether it is the opposite of its operator.
const OPERATIONS: [(&str, Operator, bool); 9] = [
    ("equals", Operator::In, false),
    ("notEqual", Operator::In, true),
    ("contains", Operator::Contains, false),
    ("notContain", Operator::Contains, true),
    ("startsWith", Operator::StartsWith, false),
    ("lessThan", Operator::LessThan, false),
    ("lessOrEqual", Operator::LessOrEqual, false),
    ("greaterThan", Operator::GreaterThan, false),
    ("greaterOrEqual", Operator::GreaterOrEqual, false),
];

/// The types of field that a rule can test, in the words of metadata and of a describe.
const DATA_TYPES: [(ValueType, &str); 5] = [
    (ValueType::Checkbox, "Checkbox boolean"),
    (
        ValueType::Number,
        "Number Currency Percent double int integer long",
    ),
    (ValueType::Date, "Date"),
    (ValueType::Id, "Lookup MasterDetail Hierarchy reference id"),
    (
        ValueType::Text,
        "Text TextArea LongTextArea Picklist Email Phone Url AutoNumber string combobox",
    ),
];

const USER_LOOKUPS: [&str; 3] = ["OwnerId", "CreatedById", "LastModifiedById"];

/// An item that has been understood.
pub struct Item {
    field: Name,
    /// It holds if any of these does, unless it is negated.
    comparisons: Vec<Comparison>,
    negated: bool,
}

impl Item {
    pub fn node(&self, negated: bool) -> Node {
        let test = |comparison| Node::Field(self.field.clone(), FieldTest::Compare(comparison));
        let comparisons = self.comparisons.iter().cloned();
        if negated == self.negated {
            Node::any(comparisons.map(test))
        } else {
            Node::all(comparisons.map(Comparison::negate).map(test))
        }
    }
}

/// The fields of one object.
#[derive(Clone, Copy)]
pub struct Fields<'a> {
    pub tables: &'a Tables,
    pub object: &'a str,
}

impl Fields<'_> {
    /// `assumed` is the field's type where it has no metadata. Without it, the value tells.
    pub fn item(
        self,
        field: &str,
        operation: &str,
        value: &str,
        assumed: Option<ValueType>,
    ) -> Result<Item, String> {
        let field = self.field(field)?;
        let &(_, operator, negated) = OPERATIONS
            .iter()
            .find(|(known, ..)| known.eq_ignore_ascii_case(operation.trim()))
            .ok_or_else(|| format!("the operation {operation:?} is not supported"))?;

        let mut values = split_list(value)?;
        let count = values.len();
        values.retain(|value| !value.is_empty());
        let has_blank = values.len() < count;

        let value_type = match self.declared_type(&field)? {
            Some(declared) => declared,
            None if operator == Operator::In && is_named_like_an_id(&field) => ValueType::Id,
            None => assumed.unwrap_or_else(|| infer_type(operator, &values)),
        };
        let fits = match operator {
            Operator::In => !(has_blank && value_type == ValueType::Checkbox),
            Operator::Contains | Operator::StartsWith => {
                value_type == ValueType::Text && !has_blank
            }
            _ => {
                let is_ordered = matches!(value_type, ValueType::Number | ValueType::Date);
                is_ordered && count == 1 && !has_blank
            }
        };
        if !fits {
            return Err(format!("{field} {operation} cannot take {value:?}"));
        }
        if let Some(wrong) = values.iter().find(|value| !has_form(value_type, value)) {
            let expected = value_type.description();
            return Err(format!("{field} holds {expected}, and {wrong:?} is not"));
        }

        let mut comparisons = self.comparisons(&field, value_type, operator, values)?;
        if has_blank {
            comparisons.push(Comparison::is_blank(value_type));
        }
        Ok(Item {
            field,
            comparisons,
            negated,
        })
    }

    /// A field of the object itself, with or without the object's name before it.
    pub fn field(self, text: &str) -> Result<Name, String> {
        let text = text.trim();
        let field = match text.split_once('.') {
            Some((object, field)) if name::same(object, self.object) => field,
            _ => text,
        };
        let is_name = |character: char| character.is_alphanumeric() || "_-".contains(character);
        if !name::is_plain(field) || !field.chars().all(is_name) {
            return Err(format!("{text:?} is not a field of {}", self.object));
        }
        Ok(Name::new(field))
    }

    fn declared_type(self, field: &Name) -> Result<Option<ValueType>, String> {
        let full_name = format!("{}.{field}", self.object);
        let mut rows = self
            .tables
            .with_text(entity_particle::FULL_NAME, &full_name);
        let declared = rows.next().map(|row| row.text(entity_particle::DATA_TYPE));
        let Some(declared) = declared.filter(|declared| !declared.is_empty()) else {
            return Ok(None);
        };
        // EntityDefinition's own spelling adds a size, as in "Text(80)".
        let word = declared.split('(').next().unwrap_or_default();
        let word = word.replace([' ', '-'], "");
        for (value_type, words) in DATA_TYPES {
            if words.split(' ').any(|known| name::same(known, &word)) {
                return Ok(Some(value_type));
            }
        }
        Err(format!(
            "{field} has the type {declared}, which rules cannot test"
        ))
    }

    fn comparisons(
        self,
        field: &Name,
        value_type: ValueType,
        operator: Operator,
        values: Vec<String>,
    ) -> Result<Vec<Comparison>, String> {
        if values.is_empty() {
            return Ok(Vec::new());
        }
        if value_type == ValueType::Checkbox {
            let is = |value: &String| match value.eq_ignore_ascii_case("true") {
                true => Comparison::is_true(),
                false => Comparison::is_true().negate(),
            };
            return Ok(values.iter().map(is).collect());
        }
        if value_type != ValueType::Id {
            return Ok(vec![Comparison::new(value_type, operator, values)]);
        }
        let mut forms = Vec::new();
        for value in &values {
            for id in self.ids_named(field, value)? {
                comparison::push_id_forms(&id, &mut forms);
            }
        }
        Ok(vec![Comparison::new(value_type, operator, forms)])
    }

    /// A name that stands for no id is an error, since `notEqual` would match every record.
    fn ids_named(self, field: &Name, value: &str) -> Result<Vec<Id>, String> {
        let id = Id::new(value);
        if field.is("RecordTypeId") {
            return self.record_types(value, id);
        }
        if !USER_LOOKUPS.iter().any(|lookup| field.is(lookup)) {
            return Ok(vec![id]);
        }
        let is_held = |kind| self.tables.by_id(kind, &id).is_some();
        let is_principal = matches!(id.kind(), Some(Kind::User | Kind::Group));
        if is_principal || is_held(Kind::User) || is_held(Kind::Group) {
            return Ok(vec![id]);
        }
        let users: Vec<_> = self.tables.with_text(user::USERNAME, value).collect();
        match users.as_slice() {
            [user] => Ok(vec![user.id()]),
            _ => Err(format!("{field}: {value:?} is not a user's id or username")),
        }
    }

    fn record_types(self, value: &str, id: Id) -> Result<Vec<Id>, String> {
        let is_held = self.tables.by_id(Kind::RecordType, &id).is_some();
        for column in [record_type::LABEL, record_type::NAME] {
            let found: Vec<Row<'_>> = self
                .tables
                .rows(Kind::RecordType)
                .filter(|row| row.text(column) == value)
                .filter(|row| name::same(row.text(record_type::OBJECT), self.object))
                .collect();
            if found.iter().any(|row| has_made_up_id(*row)) {
                break;
            }
            if !found.is_empty() {
                return Ok(found.iter().map(Row::id).collect());
            }
        }
        if is_held || id.kind() == Some(Kind::RecordType) {
            return Ok(vec![id]);
        }
        Err(format!(
            "the id of the record type {value:?} of {} is not known; load the RecordType table",
            self.object
        ))
    }
}

/// Metadata holds no ids, so no record has the one that grantd gave such a record type.
fn has_made_up_id(row: Row<'_>) -> bool {
    let key = [
        record_type::OBJECT,
        record_type::NAMESPACE,
        record_type::NAME,
    ];
    row.id() == Id::stable(Kind::RecordType, &key.map(|column| row.text(column)))
}

fn is_named_like_an_id(field: &Name) -> bool {
    let is_known = field.is("RecordTypeId") || USER_LOOKUPS.iter().any(|name| field.is(name));
    is_known || field.as_str().ends_with("Id")
}

/// The form that all of the values share, or else text.
fn infer_type(operator: Operator, values: &[String]) -> ValueType {
    if values.is_empty() || matches!(operator, Operator::Contains | Operator::StartsWith) {
        return ValueType::Text;
    }
    [ValueType::Checkbox, ValueType::Number, ValueType::Date]
        .into_iter()
        .find(|form| values.iter().all(|value| has_form(*form, value)))
        .unwrap_or(ValueType::Text)
}

fn has_form(value_type: ValueType, value: &str) -> bool {
    match value_type {
        ValueType::Checkbox => name::same(value, "true") || name::same(value, "false"),
        ValueType::Number => comparison::is_decimal(value),
        ValueType::Date => comparison::is_date(value),
        // PostgreSQL cannot take this character as a parameter.
        ValueType::Text | ValueType::Id => !value.contains('\0'),
    }
}

/// Splits at commas. Spaces around an item are dropped, and double quotes keep a comma in one.
pub fn split_list(text: &str) -> Result<Vec<String>, String> {
    if text.len() > limits::EXPRESSION_BYTES {
        let limit = limits::EXPRESSION_BYTES;
        return Err(format!("a value has over {limit} bytes"));
    }
    let mut in_quotes = false;
    let is_separator = |character| {
        in_quotes ^= character == '"';
        character == ',' && !in_quotes
    };
    let items: Vec<String> = text.split(is_separator).map(unquote).collect();
    // A lone quote in a single item is part of its text, as in `27" screen`.
    if in_quotes && text.contains(',') {
        return Err(format!("a double quote in {text:?} is not closed"));
    }
    Ok(items)
}

fn unquote(item: &str) -> String {
    let item = item.trim();
    let inner = item
        .strip_prefix('"')
        .and_then(|rest| rest.strip_suffix('"'));
    inner.unwrap_or(item).to_owned()
}
