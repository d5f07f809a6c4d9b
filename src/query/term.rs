//! The columns of one record type, by name, and what to say about a name that is none of them.

use super::error::{ErrorCode, QueryError, Span};
use super::field::{Field, FieldType, switches};
use super::permissions;
use crate::model::kept::{KeptColumn, KeptType, MAX_COLUMNS, USER_REFERENCES, standard_column};
use crate::model::schema::permission_set;
use crate::model::{Column, Kind, Type, name};
use crate::tables::Tables;

/// Standard columns that hold fractions, which are kept as text.
const NUMERIC: [&str; 3] = ["ApiVersion", "Latitude", "Longitude"];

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

    pub fn kept(kind: Kind, column: KeptColumn) -> Self {
        let is_standard = standard_column(kind, &column.name).is_some();
        let ty = match column.ty {
            KeptType::Text if user_reference(&column).is_some() => FieldType::Id(vec![Kind::User]),
            KeptType::Text if is_standard && column.name.ends_with("Id") => {
                FieldType::Id(Vec::new())
            }
            KeptType::Text if is_standard && !NUMERIC.contains(&column.name.as_str()) => {
                FieldType::Text
            }
            KeptType::Text => FieldType::TextOrNumber,
            KeptType::Unknown => FieldType::Blank,
            KeptType::Bool => FieldType::Bool,
            KeptType::Integer => FieldType::Number,
            KeptType::Date => FieldType::Day,
            KeptType::DateTime => FieldType::Time,
        };
        let names = column.name.split('.').map(str::to_owned).collect();
        let field = match ty {
            FieldType::Id(_) => Field::KeptId(column),
            _ => Field::Kept(column),
        };
        Self { field, ty, names }
    }

    /// Every column of a type, in the order that describe shows.
    pub fn all(tables: &Tables, kind: Kind) -> Vec<Self> {
        let mut terms = Vec::new();
        for column in kind.columns() {
            if column.ty != Type::Switches && !column.is_kept() {
                terms.push(Self::column(column, column.name));
            }
        }
        for column in tables.kept_columns(kind).all() {
            if !column.is_path() {
                terms.push(Self::kept(kind, column.clone()));
            }
        }
        if let Some(column) = switches(kind) {
            for permission in permissions::listed(tables) {
                terms.extend(Self::flag(tables, column, permission));
            }
        }
        terms
    }

    pub fn find(tables: &Tables, kind: Kind, wanted: Span<'_>) -> Option<Self> {
        if let Some(column) = kind.column(wanted.text) {
            let alias = column.alias.filter(|alias| wanted.is(alias));
            return Some(Self::column(column, alias.unwrap_or(column.name)));
        }
        if let Some(column) = tables.kept_columns(kind).find(wanted.text) {
            return Some(Self::kept(kind, column.clone()));
        }
        if wanted.is("IsDeleted") {
            // Deleted records are not kept, so this is false even where it was not loaded.
            let name = "IsDeleted".to_owned();
            let column = KeptColumn {
                name,
                ty: KeptType::Bool,
                position: MAX_COLUMNS,
            };
            return Some(Self::kept(kind, column));
        }
        let column = switches(kind)?;
        let permission = name::strip_prefix(wanted.text, column.name)?;
        Self::flag(tables, column, permissions::spelling(tables, permission)?)
    }

    /// `None` where the org's export had no column for the permission.
    fn flag(tables: &Tables, column: &'static Column, permission: &str) -> Option<Self> {
        let term = Self::switch(column, permission);
        // A flag that an export left out is unknown, and to show it as false would mislead.
        let is_unknown = column == permission_set::PERMISSIONS
            && !tables.was_given_column(column.kind, &term.path())
            && tables.named(Kind::UserPermission, permission).is_empty();
        (!is_unknown).then_some(term)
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

/// The relationship, such as `CreatedBy`, of a kept column that holds the id of a user.
pub fn user_reference(column: &KeptColumn) -> Option<&'static str> {
    let relationship = column.name.strip_suffix("Id")?;
    USER_REFERENCES
        .into_iter()
        .find(|known| *known == relationship)
}

/// The error for a column that Salesforce has, and that the org's input did not.
pub fn not_loaded(kind: Kind, column: &str, place: Span<'_>) -> QueryError {
    let message = format!("{kind}.{column} was not loaded into this org");
    place.error(ErrorCode::InvalidField, message).help(format!(
        "add the column to the export of {kind}, or to the columns that are pulled from Salesforce"
    ))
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
    if let Some((name, _)) = standard_column(kind, wanted.text) {
        return not_loaded(kind, name, wanted);
    }

    if let Some(column) = switches(kind)
        && let Some(permission) = name::strip_prefix(wanted.text, column.name)
        && let Some(permission) = permissions::spelling(tables, permission)
    {
        return not_loaded(kind, &format!("{}{permission}", column.name), wanted);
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
