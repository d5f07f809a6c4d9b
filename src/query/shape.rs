//! What each record of a result holds: the SELECT list, as a tree.

use super::context::Context;
use super::error::{ErrorCode, Result, Span};
use super::field::{Field, FieldType};
use super::parse::{FieldGroup, Item, Select, TypeOf};
use super::plan;
use super::rows::Rows;
use super::scope::{Scope, kind_at};
use super::term::Term;
use crate::model::{Column, Kind};

/// As in Salesforce.
const MAX_CHILD_QUERIES: usize = 20;
const MAX_CHILD_LEVELS: usize = 4;

#[derive(Debug, Default)]
pub struct Shape {
    pub parts: Vec<(String, Part)>,
    /// The path of each column, in the order of the SELECT list.
    pub columns: Vec<String>,
}

#[derive(Debug)]
pub enum Part {
    /// Read from the record that the query is about, however deep it is shown.
    Value(Field),
    Parent(Shape),
    /// TYPEOF: a parent that has a shape of its own for each type.
    Typed(Vec<(Kind, Shape)>),
    /// A position in the query's list of child queries.
    Children(usize),
}

#[derive(Debug)]
pub struct ChildQuery {
    pub parent: Kind,
    pub link: &'static Column,
    pub rows: Rows,
    pub shape: Shape,
}

impl Shape {
    pub fn of_terms(terms: impl IntoIterator<Item = Term>) -> Self {
        let mut shape = Self::default();
        for term in terms {
            shape.add_term(term);
        }
        shape
    }

    /// Adds the child queries that it finds, at any depth, to `children`.
    pub fn bind<'q>(
        cx: &Context<'_>,
        scope: &Scope<'_, 'q>,
        items: &[Item<'q>],
        children: &mut Vec<ChildQuery>,
        level: usize,
    ) -> Result<Self> {
        let mut shape = Self::default();
        for item in items {
            cx.step()?;
            let fits = match item {
                Item::Value(expr, _) if expr.function.is_some() => {
                    scope.term(*expr)?;
                    return Err(expr
                        .place()
                        .malformed("a date function can be selected only with GROUP BY"));
                }
                Item::Value(expr, Some(alias)) => {
                    scope.term(*expr)?;
                    let error = alias.malformed(
                        "a column can have an alias only in a query that groups or counts",
                    );
                    return Err(error.help("is a comma missing?"));
                }
                Item::Value(expr, None) => {
                    let Term { field, names, .. } = scope.term(*expr)?;
                    shape.add(&names, Part::Value(field), &[])
                }
                Item::Fields(_, group) => {
                    for term in Term::all(cx.tables(), scope.kind) {
                        let is_custom =
                            matches!(&term.field, Field::Kept(column) if column.is_custom());
                        if *group == FieldGroup::All || is_custom == (*group == FieldGroup::Custom)
                        {
                            shape.add_term(term);
                        }
                    }
                    true
                }
                Item::Count(place) => {
                    return Err(place
                        .malformed("COUNT() must be the only thing selected")
                        .help("write COUNT(Id)"));
                }
                Item::TypeOf(choice) => shape.add_typed(cx, scope, choice)?,
                Item::Children(select) => {
                    let skips_implied = is_read_to_be_written(items, select);
                    shape.add_children(cx, scope, select, children, level + 1, skips_implied)?
                }
            };
            if !fits {
                return Err(item.place().malformed(format!(
                    "{} is already selected in another way",
                    item.place()
                )));
            }
        }
        if let Some(item) = items.first()
            && shape.parts.is_empty()
        {
            return Err(item
                .place()
                .malformed(format!("{} has no custom fields here", scope.kind)));
        }
        Ok(shape)
    }

    fn add_term(&mut self, term: Term) {
        self.add(&term.names, Part::Value(term.field), &[]);
    }

    /// A value selected twice is shown once. False where the name is taken by something else.
    fn add(&mut self, names: &[String], part: Part, inner_columns: &[String]) -> bool {
        let path = names.join(".");
        let columns = match inner_columns {
            [] => vec![path],
            _ => inner_columns
                .iter()
                .map(|inner| format!("{path}.{inner}"))
                .collect(),
        };
        for column in columns {
            if !self.columns.contains(&column) {
                self.columns.push(column);
            }
        }
        self.place(names, part)
    }

    fn place(&mut self, names: &[String], part: Part) -> bool {
        let Some((first, rest)) = names.split_first() else {
            return false;
        };
        match self.parts.iter_mut().find(|(name, _)| name == first) {
            Some((_, Part::Parent(parent))) => parent.place(rest, part),
            Some((_, taken)) => matches!((taken, part), (Part::Value(_), Part::Value(_))),
            None if rest.is_empty() => {
                self.parts.push((first.clone(), part));
                true
            }
            None => {
                self.parts
                    .push((first.clone(), Part::Parent(Self::default())));
                self.place(names, part)
            }
        }
    }

    fn add_typed<'q>(
        &mut self,
        cx: &Context<'_>,
        scope: &Scope<'_, 'q>,
        choice: &TypeOf<'q>,
    ) -> Result<bool> {
        let Term { ty, mut names, .. } = scope.parent(choice.path)?;
        names.pop();
        let kinds = if let FieldType::Id(kinds) = ty {
            kinds
        } else {
            Vec::new()
        };
        let mut shapes: Vec<(Kind, Self)> = Vec::new();
        let shape = |scope: Scope<'_, 'q>, paths: &[Span<'q>]| -> Result<(Kind, Self)> {
            let terms = paths
                .iter()
                .map(|path| scope.path(*path))
                .collect::<Result<Vec<_>>>()?;
            Ok((scope.kind, Self::of_terms(terms)))
        };
        for (name, paths) in &choice.cases {
            let kind = kind_at(*name)?;
            if !kinds.contains(&kind) {
                return Err(name.error(
                    ErrorCode::InvalidType,
                    format!("{} is never a {kind}", choice.path),
                ));
            }
            shapes.push(shape(Scope::of_kind(cx.tables(), kind), paths)?);
        }
        for kind in kinds {
            if !choice.otherwise.is_empty() && !shapes.iter().any(|(named, _)| *named == kind) {
                shapes.push(shape(
                    Scope::of_kind(cx.tables(), kind).polymorphic(),
                    &choice.otherwise,
                )?);
            }
        }
        let columns: Vec<_> = shapes
            .iter()
            .flat_map(|(_, shape)| shape.columns.clone())
            .collect();
        Ok(self.add(&names, Part::Typed(shapes), &columns))
    }

    fn add_children<'q>(
        &mut self,
        cx: &Context<'_>,
        outer: &Scope<'_, 'q>,
        select: &Select<'q>,
        children: &mut Vec<ChildQuery>,
        level: usize,
        skips_implied: bool,
    ) -> Result<bool> {
        let (name, link) = outer.children(select.from)?;
        let scope = Scope::new(cx.tables(), link.kind, select)?;
        let shape = Self::bind(cx, &scope, &select.items, children, level)?;
        if level > MAX_CHILD_LEVELS || children.len() >= MAX_CHILD_QUERIES {
            let message = format!(
                "a query may have {MAX_CHILD_QUERIES} child queries, {MAX_CHILD_LEVELS} levels deep"
            );
            return Err(select.from.error(ErrorCode::TooComplicated, message));
        }
        let fits = self.add(&[name.to_owned()], Part::Children(children.len()), &[]);
        children.push(ChildQuery {
            parent: outer.kind,
            link,
            rows: Rows {
                skips_implied,
                ..plan::rows(cx, &scope, select)?
            },
            shape,
        });
        Ok(fits)
    }
}

/// Whether a query reads a set whole, with `FIELDS()`, and its rows without their ids. `grantd grant` and
/// `grantd revoke` do so, in every release, and write a profile's rows back. They could not tell an implied
/// row from a stored one, and storing it would make it outlast the ModifyAllData that implied it.
fn is_read_to_be_written(outer: &[Item<'_>], child: &Select<'_>) -> bool {
    let is_fields = |item: &Item<'_>| matches!(item, Item::Fields(..));
    let has_id = |item: &Item<'_>| is_fields(item) || item.place().is("Id");
    outer.iter().any(is_fields) && !child.items.iter().any(has_id)
}
