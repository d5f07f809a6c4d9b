//! PostgreSQL's tests of one column.
//!
//! Every parameter is first cast to text, so that a driver need not know the columns' types.

use super::writer::Writer;
use super::{Operand, Syntax, sign};
use crate::sharing::comparison::{Comparison, Operator, ValueType};
use crate::sharing::filter::IdType;

pub struct PostgreSql;

/// A database's default collation always compares bytes for equality, and an ordinary index on a
/// text column still serves this expression. The cast undoes `citext`.
fn exact_text(column: &str) -> String {
    format!("CAST({column} AS text) COLLATE \"default\"")
}

impl Syntax for PostgreSql {
    fn quote_character(&self) -> char {
        '"'
    }

    fn is_blank(&self, column: &str) -> String {
        format!("{column} IS NULL OR {} = ''", exact_text(column))
    }

    fn checkbox_is(&self, column: &str, value: bool) -> String {
        match value {
            true => format!("{column} IS TRUE"),
            false => format!("{column} IS NOT TRUE"),
        }
    }

    fn has_type(&self, _: &str, _: &Comparison) -> Option<String> {
        None
    }

    fn matches(&self, out: &mut Writer, operand: Operand<'_>, comparison: &Comparison) {
        let column = operand.sql;
        let values = &comparison.values;
        let text = exact_text(column);
        let sql_type = match (comparison.value_type, operand.column.id_type) {
            (ValueType::Number, _) => Some("numeric"),
            (ValueType::Date, _) => Some("date"),
            (ValueType::Id, IdType::Integer) => Some("bigint"),
            (ValueType::Id, IdType::Uuid) => Some("uuid"),
            _ => None,
        };
        match (comparison.operator, sql_type) {
            (Operator::Contains, _) => {
                let before = format!("strpos({text}, CAST(");
                out.each(values, &before, " AS text)) > 0", " OR ");
            }
            (Operator::StartsWith, _) => {
                let before = format!("starts_with({text}, CAST(");
                out.each(values, &before, " AS text))", " OR ");
            }
            (operator, None) => {
                out.push(&format!("{text} {} ANY(CAST(", sign(operator)));
                out.array(values);
                out.push(" AS text[]))");
            }
            (Operator::In, Some(sql_type)) => {
                out.push(&format!("{column} = ANY(CAST(CAST("));
                out.array(values);
                out.push(&format!(" AS text[]) AS {sql_type}[]))"));
            }
            (operator, Some(sql_type)) => {
                let before = format!("{column} {} CAST(CAST(", sign(operator));
                out.each(
                    values,
                    &before,
                    &format!(" AS text) AS {sql_type})"),
                    " OR ",
                );
            }
        }
    }

    fn start_exists(&self, from: &str, inner: Operand<'_>, outer: Operand<'_>) -> String {
        let id_type = inner.column.id_type;
        let join = if id_type != IdType::Text && id_type == outer.column.id_type {
            format!("{} = {}", inner.sql, outer.sql)
        } else {
            let inner = exact_text(inner.sql);
            format!("{inner} = {} AND {inner} <> ''", exact_text(outer.sql))
        };
        format!("EXISTS (SELECT 1 FROM {from} WHERE {join}")
    }
}

/// An id in the form in which it compares exactly with another of its type.
pub(super) fn comparable_id(operand: Operand<'_>) -> String {
    match operand.column.id_type {
        IdType::Text => exact_text(operand.sql),
        IdType::Integer | IdType::Uuid => operand.sql.to_owned(),
    }
}
