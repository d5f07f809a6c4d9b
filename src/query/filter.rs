//! Turns WHERE into tests of one table's own columns.
//!
//! A comparison on a parent path, a picklist or a subquery is answered here, once, on the other table.
//! What remains for each row is to look its link up in a bitmap, and the link's index can find the rows.

use roaring::RoaringBitmap;

use super::context::Context;
use super::error::{ErrorCode, Result};
use super::field::{Field, FieldType};
use super::logic::Logic;
use super::matching::matching;
use super::parse::{Comparison, Condition, Item, Operand, Select};
use super::predicate::Predicate;
use super::rows::Rows;
use super::scalar::Scalar;
use super::scope::{Scope, kind_at};
use crate::model::{Column, Kind, Type, Value};
use crate::tables::{Handle, Row};

pub type Filter = Logic<Test>;

/// What stands for a null link among packed handles.
pub const NO_LINK: u32 = 0;

#[derive(Debug)]
pub enum Test {
    Value(Field, Predicate),
    /// The row is in one of these slots.
    Among(RoaringBitmap),
    /// The column links to one of these packed handles.
    Links(&'static Column, RoaringBitmap),
}

impl Filter {
    #[inline]
    pub fn admits(&self, row: Row<'_>) -> bool {
        self.holds(&|test| match test {
            Test::Value(field, predicate) => predicate.passes(&field.read(row)),
            Test::Among(slots) => slots.contains(row.handle().slot),
            Test::Links(column, links) => links.contains(
                row.link(column)
                    .map_or(NO_LINK, |link| packed(link, column)),
            ),
        })
    }
}

fn packed(handle: Handle, column: &Column) -> u32 {
    handle.pack(column) as u32
}

pub fn bind<'q>(
    cx: &Context<'_>,
    scope: &Scope<'_, 'q>,
    condition: &Condition<'q>,
) -> Result<Filter> {
    condition.try_map(&mut |comparison: &Comparison<'q>| {
        let term = scope.term(comparison.left)?;
        match (&comparison.right, &term.ty) {
            (Operand::Subquery(select), FieldType::Id(kinds)) => test(
                cx,
                &term.field,
                &Wanted::Records(subquery(cx, select, kinds)?),
            ),
            _ => test(
                cx,
                &term.field,
                &Wanted::Values(Predicate::new(cx, &term.ty, comparison)?),
            ),
        }
    })
}

enum Wanted {
    Values(Predicate),
    /// The slots of the records that a subquery named, by type.
    Records(Vec<(Kind, RoaringBitmap)>),
}

fn test(cx: &Context<'_>, field: &Field, wanted: &Wanted) -> Result<Test> {
    let Some(link) = field.link() else {
        return Ok(match (wanted, field) {
            (Wanted::Values(predicate), _) => Test::Value(field.clone(), predicate.clone()),
            (Wanted::Records(records), field) => {
                let own =
                    |kind: &Kind| matches!(field, Field::Column(column) if column.kind == *kind);
                Test::Among(
                    records
                        .iter()
                        .find(|(kind, _)| own(kind))
                        .map(|(_, slots)| slots.clone())
                        .unwrap_or_default(),
                )
            }
        });
    };
    let null_passes =
        matches!(wanted, Wanted::Values(predicate) if predicate.passes(&Scalar::Null));
    let mut links: RoaringBitmap = null_passes.then_some(NO_LINK).into_iter().collect();
    if let (Type::Picklist(_), Wanted::Values(Predicate::OneOf(values))) = (link.ty, wanted) {
        // The tables know a field's other spellings, such as Contact.AccountId for Contact.Account.
        let targets = values
            .iter()
            .filter_map(|value| cx.tables.target(link, &Value::from(value.as_text())));
        links.extend(targets.map(|target| packed(target.handle(), link)));
        return Ok(Test::Links(link, links));
    }
    for &kind in link.targets() {
        let on_parent = match (field, link.ty) {
            (Field::Parent(_, fields), _) => fields
                .iter()
                .find(|(to, _)| *to == kind)
                .map(|(_, field)| field.clone()),
            (_, Type::Picklist(_)) => kind.name_column().map(Field::Column),
            _ => Some(Field::Column(kind.id_column())),
        };
        let filter = match on_parent {
            Some(field) => Logic::Leaf(test(cx, &field, wanted)?),
            None if null_passes => Filter::default(),
            None => continue,
        };
        links.extend(
            matching(cx, kind, &filter, usize::MAX)?
                .iter()
                .map(|slot| packed(Handle { kind, slot }, link)),
        );
    }
    Ok(Test::Links(link, links))
}

/// The records, of the `wanted` types, that a semi-join's one column names.
fn subquery(
    cx: &Context<'_>,
    select: &Select<'_>,
    wanted: &[Kind],
) -> Result<Vec<(Kind, RoaringBitmap)>> {
    let scope = Scope::new(cx.tables, kind_at(select.from)?, select)?;
    let [Item::Value(expr, None)] = select.items.as_slice() else {
        let place = select.items.last().map_or(select.from, Item::place);
        return Err(place.malformed("a subquery in WHERE selects exactly one column"));
    };
    let term = scope.term(*expr)?;
    if !matches!(&term.ty, FieldType::Id(kinds) if kinds.iter().any(|kind| wanted.contains(kind))) {
        let names: Vec<_> = wanted.iter().map(|kind| kind.name()).collect();
        let message = format!("{} is never the id of a {}", expr.path, names.join(" or "));
        return Err(expr.path.error(ErrorCode::InvalidFilter, message));
    }
    let mut records: Vec<_> = wanted
        .iter()
        .map(|kind| (*kind, RoaringBitmap::new()))
        .collect();
    for row in cx.rows(scope.kind, Rows::bind(cx, &scope, select)?.run(cx)?.from(0)) {
        cx.step()?;
        if let Some(Handle { kind, slot }) = term.field.target(row).map(|target| target.handle())
            && let Some((_, slots)) = records.iter_mut().find(|(wanted, _)| *wanted == kind)
        {
            slots.insert(slot);
        }
    }
    Ok(records)
}
