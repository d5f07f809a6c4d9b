//! The rows of one file, before their references are resolved. Every reader writes these, and only
//! `resolve` reads them.
//!
//! A reader adds a record with [`FileRows::add`], and refers to one with [`FileRows::mention`]:
//!
//! ```text
//! let license = file.mention(Kind::UserLicense, "Salesforce", line)?;
//! let row = InputRow::new(Kind::Profile, Role::Whole, line)
//!     .named("Support")
//!     .with(profile::USER_LICENSE, InputValue::Row(license));
//! file.add(&row)?;
//! ```

mod bulk;
mod kept;
pub mod members;
mod namespace;
mod packed;
mod row;
mod row_ref;

use std::collections::BTreeSet;
use std::path::PathBuf;
use std::sync::Arc;

pub use bulk::{Assignment, BulkRows, Grant, RowId, Validity};
pub use kept::{KeptOwner, KeptTable};
pub use namespace::join_namespaced_names;
use packed::{PackedRow, PackedValue, Span};
use row::check_name;
pub use row::{InputRow, InputValue, Role, RowNumber};
pub use row_ref::{Place, RowRef};

use super::error::{LoadError, Result, quoted};
use super::files::Project;
use super::pages::Page;
use super::warnings::{Topic, Warnings};
use crate::model::schema::{group, muting_set, permission_set, setup_entity};
use crate::model::{Column, Id, Kind, name, standard};

#[derive(Default)]
pub struct FileRows {
    /// The file's name in messages.
    pub name: String,
    /// The folder of a decomposed set, which its head file and its parts share.
    pub folder: Option<PathBuf>,
    /// The project of a metadata file.
    pub project: Option<Arc<Project>>,
    /// Whether it is a profile's metadata, or a part of that.
    pub is_profile: bool,
    /// Whether this holds the records that the files are merged into.
    pub is_base: bool,
    /// Whether `grantd export` wrote it, so that nothing in it is to be derived again.
    pub is_export: bool,
    /// Whether it is in the YAML form, which is written by hand.
    pub is_yaml: bool,
    /// Whether the file is permission data at all, even if it holds no record.
    pub is_data: bool,
    /// Whether it has no header, so that only its name makes it an empty table.
    pub is_blank: bool,
    /// For a file that could not be opened: the table that its name hints at, and the error that
    /// applies if no other file has that table.
    pub may_hold: Option<(Kind, LoadError)>,
    /// The types of which it holds a table, even an empty one.
    pub tables: Vec<Kind>,
    /// Those of them that came as the children of other records.
    pub nested: Vec<Kind>,
    /// The schema's columns that those tables have.
    pub columns: BTreeSet<(Kind, String)>,
    pub bulk: BulkRows,
    /// The cells of its columns that the schema does not have.
    pub kept: Vec<KeptTable>,
    /// Its query results that are complete only with other pages.
    pub pages: Vec<Page>,
    pub warnings: Warnings,
    rows: Vec<PackedRow>,
    by_kind: foldhash::HashMap<Kind, Vec<RowNumber>>,
    /// The rows' texts, values and switches, each in one buffer so that a row needs no allocation.
    text: String,
    values: Vec<(u16, PackedValue)>,
    switches: Vec<(RowNumber, bool)>,
}

impl FileRows {
    pub fn new(name: &str) -> Self {
        Self {
            name: name.to_owned(),
            ..Self::default()
        }
    }

    pub fn holds_table(&mut self, kind: Kind) {
        self.is_data = true;
        if !self.tables.contains(&kind) {
            self.tables.push(kind);
        }
    }

    /// Whether it holds a table of this type, or defines a record of it.
    pub fn states(&self, kind: Kind) -> bool {
        self.tables.contains(&kind) || self.rows(0, kind).any(|row| row.role().defines())
    }

    pub fn has_header(&self, kind: Kind) -> bool {
        self.columns.iter().any(|(other, _)| *other == kind)
    }

    pub fn has_column(&self, column: &Column) -> bool {
        self.columns
            .contains(&(column.kind, column.name.to_owned()))
    }

    /// Adds a warning or a note about a line of this file. Line zero is the whole file.
    pub fn warn(&mut self, topic: Topic, line: u32, detail: impl FnOnce() -> String) {
        self.warnings.add(topic, &self.name, line, detail);
    }

    pub fn add(&mut self, row: &InputRow<'_>) -> Result<RowNumber> {
        row.check().map_err(|error| error.on_line(row.line))?;
        self.add_stored(row)
    }

    /// Adds a record that an org already holds, and whose names therefore need no check.
    pub fn add_stored(&mut self, row: &InputRow<'_>) -> Result<RowNumber> {
        let first_value = self.values.len();
        for (column, value) in &row.values {
            let packed = self.pack(*value)?;
            self.values.push((column.index as u16, packed));
        }
        let (namespace, name) = match row.namespace {
            None if row.kind.namespace_column().is_some() => name::split_namespace(row.name),
            namespace => (namespace.unwrap_or_default(), row.name),
        };
        let packed = PackedRow {
            kind: row.kind,
            role: row.role,
            line: row.line,
            states_namespace: row.namespace.is_some() || !namespace.is_empty(),
            id: self.keep(row.id)?,
            namespace: self.keep(namespace)?,
            name: self.keep(name)?,
            values: Span::new(first_value..self.values.len())?,
        };
        let number = RowNumber::new(self.rows.len())?;
        self.rows.push(packed);
        self.by_kind.entry(row.kind).or_default().push(number);
        Ok(number)
    }

    /// Refers to a record by its name.
    pub fn mention(&mut self, kind: Kind, name: &str, line: u32) -> Result<RowNumber> {
        self.add(&InputRow::new(kind, Role::Mention, line).named(name))
    }

    /// Refers to a field, given as `Object.Field`.
    pub fn mention_field(&mut self, full_name: &str, line: u32) -> Result<RowNumber> {
        let name = field_name(full_name).map_err(|error| error.on_line(line))?;
        self.mention(Kind::EntityParticle, &name, line)
    }

    pub fn mention_entity(
        &mut self,
        entity_type: &str,
        name: &str,
        line: u32,
    ) -> Result<RowNumber> {
        let row = InputRow::new(Kind::SetupEntity, Role::Mention, line)
            .named(name)
            .with(setup_entity::TYPE, InputValue::Text(entity_type));
        self.add(&row)
    }

    /// The id of a bulk row.
    pub fn row_id(&mut self, text: &str) -> Result<RowId> {
        if let Some(id) = Id::salesforce(text) {
            return Ok(RowId::salesforce(&id));
        }
        if text.is_empty() {
            return Ok(RowId::NONE);
        }
        check_name("the id", text)?;
        Ok(RowId::other(self.keep(text)?))
    }

    /// How many rows it has, apart from the bulk rows.
    pub fn row_count(&self) -> usize {
        self.rows.len()
    }

    /// Its rows of one type. `file_index` is this file's place among the files.
    pub fn rows(&self, file_index: u32, kind: Kind) -> impl Iterator<Item = RowRef<'_>> {
        let numbers = self.by_kind.get(&kind).into_iter().flatten();
        numbers.map(move |number| RowRef {
            file_index,
            file: self,
            number: *number,
        })
    }

    fn pack(&mut self, value: InputValue<'_>) -> Result<PackedValue> {
        Ok(match value {
            InputValue::Null | InputValue::Text("") | InputValue::Record(_) => PackedValue::Null,
            InputValue::Bool(flag) => PackedValue::Bool(flag),
            InputValue::Time(time) => PackedValue::Time(time.to_le_bytes()),
            InputValue::Text(text) => PackedValue::Text(self.keep(text)?),
            InputValue::Row(number) => PackedValue::Row(number),
            InputValue::Switches(switches) => {
                let first = self.switches.len();
                self.switches.extend(switches);
                PackedValue::Switches(Span::new(first..self.switches.len())?)
            }
        })
    }

    fn unpack(&self, value: PackedValue) -> InputValue<'_> {
        match value {
            PackedValue::Null => InputValue::Null,
            PackedValue::Bool(flag) => InputValue::Bool(flag),
            PackedValue::Time(bytes) => InputValue::Time(i64::from_le_bytes(bytes)),
            PackedValue::Text(span) => InputValue::Text(self.text(span)),
            PackedValue::Row(number) => InputValue::Row(number),
            PackedValue::Switches(span) => {
                InputValue::Switches(self.switches.get(span.range()).unwrap_or_default())
            }
        }
    }

    fn keep(&mut self, text: &str) -> Result<Span> {
        let start = self.text.len();
        self.text.push_str(text);
        Span::new(start..self.text.len())
    }

    fn text(&self, span: Span) -> &str {
        self.text.get(span.range()).unwrap_or_default()
    }
}

/// The column by which a reference may name a set or group, in place of its name.
pub fn label_column(kind: Kind) -> Option<&'static Column> {
    match kind {
        Kind::PermissionSet => Some(permission_set::LABEL),
        Kind::MutingPermissionSet => Some(muting_set::LABEL),
        Kind::PermissionSetGroup => Some(group::LABEL),
        _ => None,
    }
}

/// `Object.Field` in the spelling under which it is stored.
pub fn field_name(full_name: &str) -> Result<String> {
    let Some((object, field)) = standard::split_field(full_name) else {
        let cause = format!("{} is not the name of a field", quoted(full_name));
        return Err(LoadError::new(cause)
            .help("write the API names of the object and the field, as in Account.Phone"));
    };
    let field = standard::canonical_field(object, field);
    Ok(format!("{object}.{field}"))
}
