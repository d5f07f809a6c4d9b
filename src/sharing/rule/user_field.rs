//! The fields of a user that restriction rules can read, as in `$User.UserRoleId`.

use crate::model::schema::user;
use crate::model::{Column, Id, Kind, Type, Value, name};
use crate::sharing::comparison::{self, Comparison, Operator, ValueType};
use crate::tables::{Row, Tables};

#[derive(Clone, Debug)]
pub struct UserField(&'static Column);

impl UserField {
    pub const ID: Self = Self(user::ID);

    /// A field that no user has may just not have been exported, so it is an error too.
    pub fn find(tables: &Tables, text: &str) -> Result<Self, String> {
        let field = Kind::User.column(text).map(Self);
        let has_value = |field: &Self| {
            let mut users = tables.rows(Kind::User);
            users.any(|user| !field.value(user).is_empty())
        };
        field
            .filter(has_value)
            .ok_or_else(|| format!("no user has a value for {text}; load that column of User"))
    }

    fn value_type(&self) -> ValueType {
        match self.0.ty {
            Type::Id | Type::Reference(_) => ValueType::Id,
            Type::Bool => ValueType::Checkbox,
            _ => ValueType::Text,
        }
    }

    /// Blank is "".
    pub fn value(&self, user: Row<'_>) -> String {
        match user.get(self.0) {
            Value::Id(id) => id.to_string(),
            Value::Bool(flag) => flag.to_string(),
            Value::Text(text) => text,
            _ if self.0 == user::USER_TYPE => "Standard".to_owned(),
            _ => String::new(),
        }
    }

    /// The value that a rule means by `text`. A role, a profile or a user may be given by name.
    pub fn literal(&self, tables: &Tables, text: &str) -> Result<String, String> {
        let kind = match self.0.ty {
            Type::Id => Some(Kind::User),
            _ => self.0.targets().first().copied(),
        };
        let Some(kind) = kind else {
            let is_flag = name::same(text, "true") || name::same(text, "false");
            if self.value_type() == ValueType::Checkbox && !is_flag {
                return Err(format!("{} is true or false, not {text:?}", self.0.name));
            }
            return Ok(text.to_owned());
        };
        if tables.by_id(kind, &Id::new(text)).is_some() {
            return Ok(text.to_owned());
        }
        match tables.named(kind, text).as_slice() {
            [row] => Ok(row.id().to_string()),
            _ => Err(format!("the org has no {kind} {text:?}")),
        }
    }

    /// Whether the user's value is `wanted`. A blank equals nothing.
    pub fn is(&self, user: Row<'_>, wanted: &str) -> bool {
        let value = self.value(user);
        if value.is_empty() {
            false
        } else if self.value_type() == ValueType::Id {
            Id::identity(&value) == Id::identity(wanted)
        } else {
            self.0.same_text(&value, wanted)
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
