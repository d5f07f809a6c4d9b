//! The columns of one record type, by name, and what to say about a name that is none of them.

use super::error::{ErrorCode, QueryError, Span};
use super::field::{Field, FieldType, switches};
use super::permissions;
use crate::model::schema::permission_set;
use crate::model::{Column, Kind, Type, name};
use crate::tables::Tables;

const AUDIT_COLUMNS: [&str; 6] = [
    "CreatedDate",
    "CreatedById",
    "LastModifiedDate",
    "LastModifiedById",
    "SystemModstamp",
    "IsDeleted",
];

/// A resolved path.
#[derive(Clone, Debug)]
pub struct Term {
    pub field: Field,
    pub ty: FieldType,
    /// The path, as the schema spells it.
    pub names: Vec<String>,
}

impl Term {
    fn column(column: &'static Column, name: &str) -> Self {
        Self {
            field: Field::Column(column),
            ty: FieldType::of(column),
            names: vec![name.to_owned()],
        }
    }

    fn switch(column: &'static Column, permission: &str) -> Self {
        Self {
            field: Field::Switch(column, permission.to_owned()),
            ty: FieldType::of(column),
            names: vec![format!("{}{permission}", column.name)],
        }
    }

    /// Every column of a type, in the order that describe shows.
    pub fn all(tables: &Tables, kind: Kind) -> Vec<Self> {
        let mut terms = Vec::new();
        for column in kind.columns() {
            if column.ty != Type::Switches {
                terms.push(Self::column(column, column.name));
            }
        }
        if let Some(column) = switches(kind) {
            for permission in permissions::listed(tables) {
                terms.push(Self::switch(column, permission));
            }
        }
        terms
    }

    pub fn find(tables: &Tables, kind: Kind, wanted: Span<'_>) -> Option<Self> {
        if let Some(column) = kind.column(wanted.text) {
            let alias = column.alias.filter(|alias| wanted.is(alias));
            return Some(Self::column(column, alias.unwrap_or(column.name)));
        }
        let column = switches(kind)?;
        let permission = name::strip_prefix(wanted.text, column.name)?;
        Some(Self::switch(
            column,
            permissions::spelling(tables, permission)?,
        ))
    }

    /// What every type behind a polymorphic reference answers to, whatever it calls the column itself.
    pub fn find_shared(kind: Kind, wanted: Span<'_>) -> Option<Self> {
        if wanted.is("Type") {
            Some(Self {
                field: Field::TypeName,
                ty: FieldType::Text,
                names: vec!["Type".to_owned()],
            })
        } else if wanted.is("Name") {
            Some(Self::column(kind.name_column()?, "Name"))
        } else if wanted.is("Label") {
            Some(Self::column(kind.column("MasterLabel")?, "Label"))
        } else {
            None
        }
    }

    pub fn path(&self) -> String {
        self.names.join(".")
    }
}

/// The error for a column that a type lacks, with the likeliest remedy.
pub fn no_column(tables: &Tables, kind: Kind, wanted: Span<'_>) -> QueryError {
    let mut error = wanted.error(
        ErrorCode::InvalidField,
        format!("{kind} has no column {wanted}"),
    );
    if let Some(link) = kind.parent(wanted.text)
        && let Some(reference) = link.reference()
    {
        return error.help(format!(
            "write {}, or a path such as {}.Id",
            link.name, reference.parent
        ));
    }
    if AUDIT_COLUMNS.iter().any(|column| wanted.is(column)) {
        return error.help("records here have no audit columns");
    }

    let mut names: Vec<_> = Term::all(tables, kind).iter().map(Term::path).collect();
    if let Some(column) = switches(kind) {
        names.extend(
            permissions::well_known().map(|permission| format!("{}{permission}", column.name)),
        );
        if name::strip_prefix(wanted.text, column.name).is_some() {
            error = error
                .help("SELECT Name FROM UserPermission lists the permissions that this org names");
        }
    }
    let prefixed = format!("{}{}", permission_set::PERMISSIONS.name, wanted.text);
    if let Some(name) = names.iter().find(|name| name::same(name, &prefixed)) {
        return error.help(format!("did you mean {name}?"));
    }
    if let Some(shared) = Term::find_shared(kind, wanted)
        && let Field::Column(column) = shared.field
    {
        error = error.help(format!("did you mean {}?", column.name));
    }
    error.suggest(wanted.text, names)
}
