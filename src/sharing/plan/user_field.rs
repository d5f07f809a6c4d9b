//! The fields of a user that restriction rules can read, as in `$User.UserRoleId`.

use crate::model::kept::{KeptColumn, KeptType};
use crate::model::schema::user;
use crate::model::{Column, Id, Kind, Type, Value, name};
use crate::sharing::comparison::{self, Comparison, Operator, ValueType};
use crate::tables::{Row, Tables};

#[derive(Clone, Debug)]
pub enum UserField {
    Schema(&'static Column),
    /// A column beyond the schema's that the org's users were given, such as Department.
    Kept(KeptColumn),
}

impl UserField {
    pub const ID: Self = Self::Schema(user::ID);

    /// A field that no user has may just not have been exported, so it is an error too.
    pub fn find(tables: &Tables, text: &str) -> Result<Self, String> {
        let kept = || {
            let columns = tables.kept_columns(Kind::User);
            let column = columns.find(text)?;
            (column.ty != KeptType::DateTime).then(|| Self::Kept(column.clone()))
        };
        let has_value = |field: &Self| {
            let mut users = tables.rows(Kind::User);
            users.any(|user| !field.value(user).is_empty())
        };
        let field = Kind::User.column(text).map(Self::Schema).or_else(kept);
        field
            .filter(has_value)
            .ok_or_else(|| format!("no user has a value for {text}; load that column of User"))
    }

    fn value_type(&self) -> ValueType {
        match self {
            Self::Schema(column) => match column.ty {
                Type::Id | Type::Reference(_) => ValueType::Id,
                Type::Bool => ValueType::Checkbox,
                _ => ValueType::Text,
            },
            Self::Kept(column) => match column.ty {
                _ if column.name.ends_with("Id") => ValueType::Id,
                KeptType::Bool => ValueType::Checkbox,
                KeptType::Integer => ValueType::Number,
                KeptType::Date => ValueType::Date,
                _ => ValueType::Text,
            },
        }
    }

    /// Blank is "".
    pub fn value(&self, user: Row<'_>) -> String {
        let column = match self {
            Self::Schema(column) => *column,
            Self::Kept(column) => {
                let text = column.read(user.packed_kept()).text();
                return text.unwrap_or_default().into_owned();
            }
        };
        match user.get(column) {
            Value::Id(id) => id.to_string(),
            Value::Bool(flag) => flag.to_string(),
            Value::Text(text) => text,
            _ if column == user::USER_TYPE => "Standard".to_owned(),
            _ => String::new(),
        }
    }

    /// The value that a rule means by `text`. A role, a profile or a user may be given by name.
    pub fn literal(&self, tables: &Tables, text: &str) -> Result<String, String> {
        let kind = match self {
            Self::Schema(column) if column.ty == Type::Id => Some(Kind::User),
            Self::Schema(column) => column.targets().first().copied(),
            Self::Kept(_) => None,
        };
        let Some(kind) = kind else {
            return self.plain_literal(text);
        };
        if tables.by_id(kind, &Id::new(text)).is_some() {
            return Ok(text.to_owned());
        }
        match tables.named(kind, text).as_slice() {
            [row] => Ok(row.id().to_string()),
            _ => Err(format!("the org has no {kind} {text:?}")),
        }
    }

    /// A value that no user could have would lift the restriction from all, so it is an error.
    fn plain_literal(&self, text: &str) -> Result<String, String> {
        let value_type = self.value_type();
        let literal = match value_type {
            ValueType::Checkbox => name::folded(text)
                .parse()
                .ok()
                .map(|flag: bool| flag.to_string()),
            ValueType::Number => text.parse().ok().map(|number: i64| number.to_string()),
            ValueType::Date => comparison::is_date(text).then(|| text.to_owned()),
            ValueType::Text | ValueType::Id => Some(text.to_owned()),
        };
        literal.ok_or_else(|| format!("{text:?} is not {}", value_type.description()))
    }

    /// Whether the user's value is `wanted`. A blank equals nothing.
    pub fn is(&self, user: Row<'_>, wanted: &str) -> bool {
        let value = self.value(user);
        // A custom lookup holds ids too, though its name does not tell.
        let is_id = self.value_type() == ValueType::Id || Id::identity(&value) != value;
        match self {
            _ if value.is_empty() => false,
            _ if is_id => Id::identity(&value) == Id::identity(wanted),
            Self::Schema(column) => column.same_text(&value, wanted),
            Self::Kept(_) => name::same(&value, wanted),
        }
    }

    /// Tests a record's field for the user's value. `None` where that is blank.
    pub fn comparison(&self, user: Row<'_>) -> Option<Comparison> {
        let value = self.value(user);
        let mut values = Vec::new();
        match self.value_type() {
            _ if value.is_empty() => return None,
            ValueType::Checkbox if value == "true" => return Some(Comparison::is_true()),
            ValueType::Checkbox => return Some(Comparison::is_true().negate()),
            ValueType::Id => comparison::push_id_forms(&Id::new(&value), &mut values),
            _ => values.push(value),
        }
        Some(Comparison::new(self.value_type(), Operator::In, values))
    }
}
