//! SQLite's tests of one column, which may hold a value of any type.

use super::writer::Writer;
use super::{Operand, Syntax, sign};
use crate::sharing::comparison::{Comparison, Operator, ValueType};

pub struct Sqlite;

impl Syntax for Sqlite {
    fn quote_character(&self) -> char {
        '"'
    }

    fn is_blank(&self, column: &str) -> String {
        format!("{column} IS NULL OR length({column}) = 0")
    }

    fn checkbox_is(&self, column: &str, value: bool) -> String {
        let spellings = match value {
            true => "'1', 'true'",
            false => "'', '0', 'false'",
        };
        format!("lower(coalesce({column}, '')) IN ({spellings})")
    }

    fn has_type(&self, column: &str, comparison: &Comparison) -> Option<String> {
        match comparison.value_type {
            // Otherwise any text would be greater than any number.
            ValueType::Number => Some(format!("CAST({column} AS NUMERIC) = {column}")),
            ValueType::Date => Some(format!("date({column}) IS {column}")),
            _ => None,
        }
    }

    fn matches(&self, out: &mut Writer, operand: Operand<'_>, comparison: &Comparison) {
        let column = operand.sql;
        let values = &comparison.values;
        let (left, cast_start, cast_end) = match comparison.value_type {
            ValueType::Number => (
                format!("CAST({column} AS NUMERIC)"),
                "CAST(",
                " AS NUMERIC)",
            ),
            _ => (format!("{column} COLLATE BINARY"), "", ""),
        };
        match comparison.operator {
            Operator::Contains => out.each(values, &format!("instr({column}, "), ") > 0", " OR "),
            Operator::StartsWith => out.each(values, &format!("instr({column}, "), ") = 1", " OR "),
            Operator::In if values.len() > 1 => {
                out.push(&format!(
                    "{left} IN (SELECT {cast_start}value{cast_end} FROM json_each("
                ));
                out.json(values);
                out.push("))");
            }
            operator => {
                let before = format!("{left} {} {cast_start}", sign(operator));
                out.each(values, &before, cast_end, " OR ");
            }
        }
    }

    fn start_exists(&self, from: &str, inner: Operand<'_>, outer: Operand<'_>) -> String {
        let inner = inner.sql;
        let outer = outer.sql;
        let join = format!("{inner} COLLATE BINARY = {outer} AND length({inner}) > 0");
        format!("EXISTS (SELECT 1 FROM {from} WHERE {join}")
    }
}
