//! Gives names their meaning: record types, aliases, columns, parent paths and child relationships.

use super::dates::DATE_PARTS;
use super::error::{ErrorCode, QueryError, Result, Span};
use super::field::{Field, FieldType};
use super::parse::{Expr, Select};
use super::term::{Term, no_column, not_loaded, user_reference};
use crate::model::kept::standard_column;
use crate::model::{Column, Kind};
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
pub fn child_relationships(kind: Kind) -> Vec<(&'static str, &'static Column)> {
    let mut columns: Vec<_> = kind.referrers().collect();
    if kind == Kind::Profile {
        let is_grant =
            |column: &&Column| column.reference().is_some_and(|to| to.parent == "Parent");
        columns.extend(Kind::PermissionSet.referrers().filter(is_grant));
    }
    let mut relationships = Vec::new();
    for column in columns {
        if let Some(reference) = column.reference()
            && !reference.children.is_empty()
        {
            relationships.push((reference.children, column));
        }
    }
    relationships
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
        if let Some(alias) = select.alias {
            scope.aliases.push((alias, Vec::new()));
        }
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
        if !matches!(term.ty, FieldType::Time | FieldType::Day | FieldType::Blank) {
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

    /// The child relationship that `path` names, with the column that points back.
    pub fn children(&self, path: Span<'q>) -> Result<(&'static str, &'static Column)> {
        let wanted = match self.expand(path).as_slice() {
            [only] => *only,
            _ => path,
        };
        let relationships = child_relationships(self.kind);
        if let Some(found) = relationships.iter().find(|(name, _)| wanted.is(name)) {
            return Ok(*found);
        }
        let message = format!("{} has no child relationship {wanted}", self.kind);
        let error = wanted.error(ErrorCode::InvalidType, message);
        if let Some((name, _)) = relationships
            .iter()
            .find(|(_, column)| wanted.is(column.kind.name()))
        {
            return Err(error.help(format!("did you mean {name}?")));
        }
        let names: Vec<_> = relationships.iter().map(|(name, _)| *name).collect();
        if names.is_empty() {
            return Err(error);
        }
        Err(error
            .help(format!("it has {}", names.join(", ")))
            .suggest(wanted.text, names))
    }

    /// `level` counts the parents that the path has gone up so far.
    fn resolve(
        &self,
        kind: Kind,
        path: &[Span<'q>],
        level: usize,
        polymorphic: bool,
    ) -> Result<Term> {
        let first = path.first().copied().unwrap_or_default();
        let rest = path.get(1..).unwrap_or_default();
        if rest.is_empty() {
            let mut term = Term::find(self.tables, kind, first);
            if term.is_none() && polymorphic {
                term = Term::find_shared(kind, first);
            }
            return term.ok_or_else(|| no_column(self.tables, kind, first));
        }
        if level == MAX_PARENT_LEVELS {
            let message = format!("a path may go {MAX_PARENT_LEVELS} parents up");
            return Err(first.error(ErrorCode::TooComplicated, message));
        }
        match kind.parent(first.text) {
            Some(link) => self.resolve_on_parent(link, rest, level + 1),
            None => self.resolve_kept_path(kind, first, rest, level + 1),
        }
    }

    /// A path that was kept whole, such as `Contact.Name`, or one through a kept id, such as `CreatedBy.Name`.
    fn resolve_kept_path(
        &self,
        kind: Kind,
        first: Span<'q>,
        rest: &[Span<'q>],
        level: usize,
    ) -> Result<Term> {
        let columns = self.tables.kept_columns(kind);
        let names: Vec<_> = [first]
            .iter()
            .chain(rest)
            .map(|segment| segment.text)
            .collect();
        if let Some(column) = columns.find(&names.join(".")) {
            return Ok(Term::kept(kind, column.clone()));
        }
        let id_column = format!("{}Id", first.text);
        if let Some(column) = columns.find(&id_column)
            && let Some(relationship) = user_reference(column)
        {
            let mut term = self.resolve(Kind::User, rest, level, false)?;
            term.names.insert(0, relationship.to_owned());
            term.field = Field::KeptUser(column.clone(), Box::new(term.field));
            return Ok(term);
        }
        if standard_column(kind, &id_column).is_some() {
            return Err(not_loaded(kind, &names.join("."), first));
        }
        Err(no_parent(kind, first))
    }

    /// A path through a polymorphic link needs to make sense for only one of the link's types.
    fn resolve_on_parent(
        &self,
        link: &'static Column,
        path: &[Span<'q>],
        level: usize,
    ) -> Result<Term> {
        let mut fields = Vec::new();
        let mut found: Option<Term> = None;
        let mut first_error = None;
        for &kind in link.targets() {
            let term = match self.resolve(kind, path, level, link.targets().len() > 1) {
                Ok(term) => term,
                Err(error) => {
                    first_error.get_or_insert(error);
                    continue;
                }
            };
            fields.push((kind, term.field.clone()));
            let first = found.get_or_insert_with(|| term.clone());
            if let (FieldType::Id(kinds), FieldType::Id(more)) = (&mut first.ty, term.ty) {
                kinds.extend(more);
                kinds.dedup();
            }
        }
        let (Some(mut term), Some(reference)) = (found, link.reference()) else {
            return Err(first_error.unwrap_or_else(|| no_parent(link.kind, Span::bare(link.name))));
        };
        term.names.insert(0, reference.parent.to_owned());
        term.field = Field::Parent(link, fields);
        Ok(term)
    }
}

fn no_parent(kind: Kind, wanted: Span<'_>) -> QueryError {
    let references = kind.columns().iter().filter_map(Column::reference);
    let message = format!("{kind} has no parent relationship {wanted}");
    wanted
        .error(ErrorCode::InvalidField, message)
        .suggest(wanted.text, references.map(|reference| reference.parent))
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
