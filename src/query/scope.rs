//! Gives names their meaning: record types, aliases, columns, parent paths and child relationships.

use super::dates::DATE_PARTS;
use super::error::{ErrorCode, QueryError, Result, Span};
use super::field::{Field, FieldType, switches};
use super::parse::{Expr, Select};
use super::permissions;
use crate::model::schema::permission_set;
use crate::model::{Column, Kind, Type, name};
use crate::tables::Tables;

/// As in Salesforce.
const MAX_PARENT_LEVELS: usize = 5;
pub const AGGREGATES: [&str; 7] = [
    "COUNT",
    "COUNT_DISTINCT",
    "MIN",
    "MAX",
    "GROUPING",
    "SUM",
    "AVG",
];
const AUDIT_COLUMNS: [&str; 6] = [
    "CreatedDate",
    "CreatedById",
    "LastModifiedDate",
    "LastModifiedById",
    "SystemModstamp",
    "IsDeleted",
];

/// The record type with this name, or an error that suggests one.
pub fn record_type(name: &str) -> Result<Kind> {
    kind_at(Span::bare(name))
}

pub fn kind_at(name: Span<'_>) -> Result<Kind> {
    Kind::parse(name.text).ok_or_else(|| {
        name.error(
            ErrorCode::InvalidType,
            format!("there is no record type {name}"),
        )
        .help("grantd holds permission records, such as PermissionSet, ObjectPermissions and User")
        .suggest(name.text, Kind::ALL.iter().map(|kind| kind.name()))
    })
}

/// The child relationships of `kind`, each with the column that points back. A profile has its set's rows.
pub fn child_relationships(kind: Kind) -> impl Iterator<Item = (&'static str, &'static Column)> {
    let rows_of_set = Kind::PermissionSet.referrers().filter(move |column| {
        kind == Kind::Profile
            && column
                .reference()
                .is_some_and(|reference| reference.parent == "Parent")
    });
    let named = kind
        .referrers()
        .chain(rows_of_set)
        .filter_map(|column| Some((column.reference()?.children, column)));
    named.filter(|(name, _)| !name.is_empty())
}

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
        let names = vec![format!("{}{permission}", column.name)];
        Self {
            field: Field::Switch(column, permission.to_owned()),
            ty: FieldType::of(column),
            names,
        }
    }

    /// Every column of a type, in the order that describe shows.
    pub fn all(tables: &Tables, kind: Kind) -> Vec<Self> {
        let stored = kind
            .columns()
            .iter()
            .filter(|column| column.ty != Type::Switches);
        let flags = switches(kind).into_iter().flat_map(|column| {
            permissions::listed(tables)
                .into_iter()
                .map(move |permission| Self::switch(column, permission))
        });
        stored
            .map(|column| Self::column(column, column.name))
            .chain(flags)
            .collect()
    }

    pub fn path(&self) -> String {
        self.names.join(".")
    }
}

/// The record type that a query, or one of its subqueries, is about.
pub struct Scope<'a, 'q> {
    tables: &'a Tables,
    pub kind: Kind,
    /// Each alias, and the path that it stands for.
    aliases: Vec<(Span<'q>, Vec<Span<'q>>)>,
    polymorphic: bool,
}

impl<'a, 'q> Scope<'a, 'q> {
    pub fn of_kind(tables: &'a Tables, kind: Kind) -> Self {
        Self {
            tables,
            kind,
            aliases: Vec::new(),
            polymorphic: false,
        }
    }

    /// Also accepts the names that all polymorphic parents share.
    pub fn polymorphic(self) -> Self {
        Self {
            polymorphic: true,
            ..self
        }
    }

    pub fn new(tables: &'a Tables, kind: Kind, select: &Select<'q>) -> Result<Self> {
        let mut scope = Self::of_kind(tables, kind);
        scope
            .aliases
            .extend(select.alias.map(|alias| (alias, Vec::new())));
        for (path, alias) in &select.parents {
            scope.parent(*path)?;
            scope.aliases.push((*alias, scope.expand(*path)));
        }
        Ok(scope)
    }

    /// A path's names, with a leading alias or type name replaced.
    fn expand(&self, path: Span<'q>) -> Vec<Span<'q>> {
        let segments: Vec<_> = path.segments().collect();
        let [first, rest @ ..] = segments.as_slice() else {
            return segments;
        };
        match self.aliases.iter().find(|(alias, _)| alias.is(first.text)) {
            _ if rest.is_empty() => segments,
            Some((_, prefix)) => prefix.iter().chain(rest).copied().collect(),
            None if first.is(self.kind.name()) => rest.to_vec(),
            None => segments,
        }
    }

    pub fn path(&self, path: Span<'q>) -> Result<Term> {
        self.resolve(self.kind, &self.expand(path), 0, self.polymorphic)
    }

    /// The id of the parent that `path` leads to.
    pub fn parent(&self, path: Span<'q>) -> Result<Term> {
        let mut segments = self.expand(path);
        segments.push(Span {
            text: "Id",
            at: path.at,
        });
        self.resolve(self.kind, &segments, 0, false)
    }

    /// A path, or a date function of one.
    pub fn term(&self, expr: Expr<'q>) -> Result<Term> {
        let Some(function) = expr.function else {
            return self.path(expr.path);
        };
        let Some(part) = DATE_PARTS.into_iter().find(|part| function.is(part.name)) else {
            return Err(misplaced(function));
        };
        let term = self.path(expr.path)?;
        if term.ty != FieldType::Time {
            return Err(expr.path.error(
                ErrorCode::InvalidField,
                format!("{} needs a date", part.name),
            ));
        }
        let ty = if part.number.is_some() {
            FieldType::Number
        } else {
            FieldType::Day
        };
        let names = vec![format!("{}({})", part.name, term.path())];
        Ok(Term {
            field: Field::DatePart(part, Box::new(term.field)),
            ty,
            names,
        })
    }

    pub fn children(&self, path: Span<'q>) -> Result<(&'static str, &'static Column)> {
        let wanted = if let [only] = self.expand(path).as_slice() {
            *only
        } else {
            path
        };
        child_relationships(self.kind)
            .find(|(name, _)| wanted.is(name))
            .ok_or_else(|| {
                let error = wanted.error(
                    ErrorCode::InvalidType,
                    format!("{} has no child relationship {wanted}", self.kind),
                );
                let names: Vec<_> = child_relationships(self.kind)
                    .map(|(name, _)| name)
                    .collect();
                match child_relationships(self.kind)
                    .find(|(_, column)| wanted.is(column.kind.name()))
                {
                    Some((name, _)) => error.help(format!("did you mean {name}?")),
                    None if names.is_empty() => error,
                    None => error
                        .help(format!("it has {}", names.join(", ")))
                        .suggest(wanted.text, names),
                }
            })
    }

    fn resolve(
        &self,
        kind: Kind,
        path: &[Span<'q>],
        level: usize,
        polymorphic: bool,
    ) -> Result<Term> {
        let (first, rest) = path
            .split_first()
            .map_or((Span::default(), path), |(first, rest)| (*first, rest));
        if rest.is_empty() {
            let shared = || polymorphic.then(|| shared_column(kind, first)).flatten();
            return self
                .column(kind, first)
                .or_else(shared)
                .ok_or_else(|| self.no_column(kind, first));
        }
        if level == MAX_PARENT_LEVELS {
            let message = format!("a path may go {MAX_PARENT_LEVELS} parents up");
            return Err(first.error(ErrorCode::TooComplicated, message));
        }
        let Some((link, reference)) = kind
            .parent(first.text)
            .and_then(|link| Some((link, link.reference()?)))
        else {
            let parents = kind
                .columns()
                .iter()
                .filter_map(Column::reference)
                .map(|reference| reference.parent);
            let error = first.error(
                ErrorCode::InvalidField,
                format!("{kind} has no parent relationship {first}"),
            );
            return Err(error.suggest(first.text, parents));
        };
        let mut outcomes: Vec<_> = reference
            .to
            .iter()
            .map(|to| {
                (
                    *to,
                    self.resolve(*to, rest, level + 1, reference.to.len() > 1),
                )
            })
            .collect();
        outcomes.sort_by_key(|(_, outcome)| outcome.is_err());
        let Some((_, outcome)) = outcomes.first() else {
            return Err(self.no_column(kind, first));
        };
        let Term {
            mut ty, mut names, ..
        } = outcome.clone()?;
        let mut fields = Vec::new();
        for (to, term) in outcomes
            .into_iter()
            .filter_map(|(to, outcome)| Some((to, outcome.ok()?)))
        {
            if let (FieldType::Id(kinds), FieldType::Id(more)) = (&mut ty, term.ty) {
                kinds.extend(more);
                kinds.dedup();
            }
            fields.push((to, term.field));
        }
        names.insert(0, reference.parent.to_owned());
        Ok(Term {
            field: Field::Parent(link, fields),
            ty,
            names,
        })
    }

    fn column(&self, kind: Kind, wanted: Span<'_>) -> Option<Term> {
        if let Some(column) = kind.column(wanted.text) {
            return Some(Term::column(
                column,
                column
                    .alias
                    .filter(|alias| wanted.is(alias))
                    .unwrap_or(column.name),
            ));
        }
        let column = switches(kind)?;
        Some(Term::switch(
            column,
            permissions::spelling(self.tables, name::strip_prefix(wanted.text, column.name)?)?,
        ))
    }

    fn no_column(&self, kind: Kind, wanted: Span<'_>) -> QueryError {
        let error = wanted.error(
            ErrorCode::InvalidField,
            format!("{kind} has no column {wanted}"),
        );
        if let Some((link, reference)) = kind
            .parent(wanted.text)
            .and_then(|link| Some((link, link.reference()?)))
        {
            return error.help(format!(
                "write {}, or a path such as {}.Id",
                link.name, reference.parent
            ));
        }
        if AUDIT_COLUMNS.iter().any(|column| wanted.is(column)) {
            return error.help("records here have no audit columns");
        }
        let prefix = switches(kind).map(|column| column.name);
        let flags = prefix.into_iter().flat_map(|prefix| {
            permissions::well_known().map(move |rest| format!("{prefix}{rest}"))
        });
        let names: Vec<_> = Term::all(self.tables, kind)
            .iter()
            .map(Term::path)
            .chain(flags)
            .collect();
        let prefixed = format!("{}{}", permission_set::PERMISSIONS.name, wanted.text);
        let error = match (
            names.iter().find(|name| name::same(name, &prefixed)),
            shared_column(kind, wanted),
        ) {
            (Some(name), _) => return error.help(format!("did you mean {name}?")),
            (
                _,
                Some(Term {
                    field: Field::Column(column),
                    ..
                }),
            ) => error.help(format!("did you mean {}?", column.name)),
            _ if prefix.is_some_and(|prefix| name::strip_prefix(wanted.text, prefix).is_some()) => {
                error.help(
                    "SELECT Name FROM UserPermission lists the permissions that this org names",
                )
            }
            _ => error,
        };
        error.suggest(wanted.text, names)
    }
}

/// What every type behind a polymorphic reference answers to, whatever it calls the column itself.
fn shared_column(kind: Kind, wanted: Span<'_>) -> Option<Term> {
    if wanted.is("Type") {
        return Some(Term {
            field: Field::TypeName,
            ty: FieldType::Text,
            names: vec!["Type".to_owned()],
        });
    }
    let shared = [
        ("Name", kind.name_column()),
        ("Label", kind.column("MasterLabel")),
    ];
    shared
        .into_iter()
        .find(|(name, _)| wanted.is(name))
        .and_then(|(name, column)| Some(Term::column(column?, name)))
}

/// The error for a function that is unknown, or that aggregates where single rows are meant.
fn misplaced(function: Span<'_>) -> QueryError {
    if AGGREGATES.iter().any(|name| function.is(name)) {
        return function
            .malformed(format!("{function} cannot be used here"))
            .help("it belongs in the outermost SELECT, and in the HAVING or ORDER BY of a query that groups");
    }
    let names = AGGREGATES
        .into_iter()
        .chain(DATE_PARTS.map(|part| part.name))
        .chain(["FIELDS", "toLabel"]);
    function
        .malformed(format!("there is no function {function}"))
        .suggest(function.text, names)
}
