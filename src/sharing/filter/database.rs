//! Where the caller keeps its records: the table of each object, and the column of each field.

use std::borrow::Cow;

use heck::ToSnakeCase;

use crate::model::name;
use crate::sharing::name::{GRANTEE, ID, Name, ShareFields, share_object};
use crate::sharing::record::manual_share_fields;
use crate::sharing::{FieldValue, SharingError};

/// A convention for the names of tables and columns.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Naming {
    HerokuConnect,
    SnakeCase,
    Api,
}

impl Naming {
    fn table(self, object: &str) -> String {
        match self {
            Self::HerokuConnect => object.to_lowercase(),
            Self::SnakeCase => name::strip_suffix(object, "__c")
                .unwrap_or(object)
                .to_snake_case(),
            Self::Api => object.to_owned(),
        }
    }

    fn column(self, field: &Name) -> String {
        match self {
            // Its column "id" is a local counter.
            Self::HerokuConnect if field.is(ID) => "sfid".to_owned(),
            _ => self.table(field.as_str()),
        }
    }
}

/// The SQL type of a column that holds ids.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum IdType {
    #[default]
    Text,
    Integer,
    Uuid,
}

impl IdType {
    /// Whether a column of this type can hold the id, spelled just so.
    pub fn can_hold(self, id: &str) -> bool {
        match self {
            Self::Text => true,
            Self::Integer => id
                .parse::<i64>()
                .is_ok_and(|number| number.to_string() == id),
            Self::Uuid => {
                let is_hex = |byte: u8| matches!(byte, b'0'..=b'9' | b'a'..=b'f');
                id.split('-').map(str::len).eq([8, 4, 4, 4, 12])
                    && id.bytes().all(|byte| byte == b'-' || is_hex(byte))
            }
        }
    }
}

#[derive(Clone, Debug, Default)]
pub struct Database<'a> {
    /// Names what `tables` does not. With it, the table that is filtered need not be listed.
    pub naming: Option<Naming>,
    /// For each table that states none.
    pub schema: &'a str,
    /// For each id column that states none.
    pub id_type: IdType,
    pub tables: Vec<Table<'a>>,
}

/// One table. Each list is by the API name of a field.
#[derive(Clone, Debug, Default)]
pub struct Table<'a> {
    pub object: Cow<'a, str>,
    pub schema: &'a str,
    pub name: &'a str,
    /// "" says that there is no such column.
    pub columns: Vec<(&'a str, &'a str)>,
    pub constants: Vec<(&'a str, FieldValue<'a>)>,
    pub id_types: Vec<(&'a str, IdType)>,
    /// Id is unique and never blank.
    pub id_is_key: bool,
}

/// A product's own share table, whose rows are all manual shares.
#[derive(Clone, Copy, Debug, Default)]
pub struct ShareTable<'a> {
    /// The object whose records it shares.
    pub object: &'a str,
    pub schema: &'a str,
    pub name: &'a str,
    pub record_column: &'a str,
    pub user_or_group_column: &'a str,
    pub level_column: &'a str,
    /// The level of every row, where there is no column for it.
    pub level: &'a str,
    pub record_id_type: Option<IdType>,
    pub user_or_group_id_type: Option<IdType>,
}

impl<'a> TryFrom<ShareTable<'a>> for Table<'a> {
    type Error = SharingError;

    fn try_from(shares: ShareTable<'a>) -> Result<Self, SharingError> {
        let names = [
            shares.name,
            shares.record_column,
            shares.user_or_group_column,
        ];
        if names.contains(&"") || shares.level.is_empty() == shares.level_column.is_empty() {
            return Err(SharingError::Request(format!(
                "the share table of {} needs name, record_column, user_or_group_column, \
                 and either level_column or level",
                shares.object
            )));
        }
        let fields = ShareFields::of(shares.object);
        let mut table = Self {
            object: share_object(shares.object).into(),
            schema: shares.schema,
            name: shares.name,
            columns: vec![
                (fields.record, shares.record_column),
                (GRANTEE, shares.user_or_group_column),
            ],
            constants: manual_share_fields(shares.object),
            ..Self::default()
        };
        if shares.level.is_empty() {
            table.columns.push((fields.level, shares.level_column));
        } else {
            table.constants.push((fields.level, shares.level.into()));
        }
        if let Some(id_type) = shares.record_id_type {
            table.id_types.push((fields.record, id_type));
        }
        if let Some(id_type) = shares.user_or_group_id_type {
            table.id_types.push((GRANTEE, id_type));
        }
        Ok(table)
    }
}

/// A table, by its names in SQL.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct TableName {
    pub object: String,
    pub schema: String,
    pub name: String,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Column {
    pub field: Name,
    pub name: String,
    /// It matters only where the column holds ids.
    pub id_type: IdType,
}

impl<'a> Database<'a> {
    pub(super) fn table(&self, object: &str) -> Option<&Table<'a>> {
        self.tables
            .iter()
            .find(|table| name::same(&table.object, object))
    }

    pub(super) fn table_name(&self, table: &Table<'_>, object: &Name) -> TableName {
        let schema = match (table.schema, self.schema, self.naming) {
            ("", "", Some(Naming::HerokuConnect)) => "salesforce",
            ("", schema, _) | (schema, ..) => schema,
        };
        let name = match (table.name, self.naming) {
            ("", Some(naming)) => naming.table(object.as_str()),
            (name, _) => name.to_owned(),
        };
        TableName {
            object: object.to_string(),
            schema: schema.to_owned(),
            name,
        }
    }

    pub(super) fn column(&self, table: &Table<'_>, field: &Name) -> Option<Column> {
        let name = match find(&table.columns, field) {
            Some("") => return None,
            Some(name) => name.to_owned(),
            None if table.constant(field).is_some() => return None,
            None => self.naming?.column(field),
        };
        Some(Column {
            field: field.clone(),
            name,
            id_type: find(&table.id_types, field).unwrap_or(self.id_type),
        })
    }

    /// Refuses a description that could mean two things, or that SQL cannot hold.
    pub(super) fn validate(&self) -> Result<(), SharingError> {
        let invalid = |message: String| Err(SharingError::Request(message));
        validate_identifier(self.schema)?;
        if let Some(object) = repeated(self.tables.iter().map(|table| table.object.as_ref())) {
            return invalid(format!("the database lists the table of {object} twice"));
        }
        for table in &self.tables {
            let object = &table.object;
            if table.name.is_empty() && self.naming.is_none() {
                return invalid(format!("the table of {object} needs a name, or a naming"));
            }
            validate_identifier(table.schema)?;
            validate_identifier(table.name)?;
            for (_, column) in &table.columns {
                validate_identifier(column)?;
            }
            let columns = table.columns.iter().map(|(field, _)| *field);
            let constants = table.constants.iter().map(|(field, _)| *field);
            if let Some(field) = repeated(columns.chain(constants)) {
                return invalid(format!("the database states {object}.{field} twice"));
            }
        }
        Ok(())
    }
}

impl<'a> Table<'a> {
    pub(super) fn constant(&self, field: &Name) -> Option<FieldValue<'a>> {
        find(&self.constants, field)
    }
}

fn find<T: Copy>(list: &[(&str, T)], field: &Name) -> Option<T> {
    let found = list.iter().find(|(name, _)| field.is(name));
    found.map(|(_, value)| *value)
}

fn repeated<'a>(names: impl Iterator<Item = &'a str>) -> Option<&'a str> {
    let mut names: Vec<(u64, &str)> = names.map(|text| (name::hash(text), text)).collect();
    names.sort_unstable_by(|a, b| a.0.cmp(&b.0).then_with(|| name::compare(a.1, b.1)));
    names.windows(2).find_map(|pair| match pair {
        [(_, a), (_, b)] if name::same(a, b) => Some(*a),
        _ => None,
    })
}

pub(super) fn validate_identifier(text: &str) -> Result<(), SharingError> {
    if text.len() <= name::MAX_LENGTH && !text.contains('\0') {
        return Ok(());
    }
    Err(SharingError::Request(format!(
        "a name in SQL must have at most {} bytes, and no NUL character",
        name::MAX_LENGTH
    )))
}
