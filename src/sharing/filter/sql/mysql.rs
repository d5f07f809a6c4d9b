//! MySQL's and MariaDB's tests of one column.
//!
//! Their usual collations ignore letter case, accents and trailing spaces, so text compares as bytes.

use super::writer::Writer;
use super::{Operand, Syntax, sign};
use crate::sharing::comparison::{Comparison, Operator, ValueType};

/// Up to this many values are each a parameter, since an index serves such a list and not a JSON one.
const SHORT_LIST: usize = 100;

const BYTES_START: &str = "CAST(CONVERT(";
const BYTES_END: &str = " USING utf8mb4) AS BINARY)";

pub struct MySql;

fn bytes(expression: &str) -> String {
    [BYTES_START, expression, BYTES_END].concat()
}

impl Syntax for MySql {
    fn quote_character(&self) -> char {
        '`'
    }

    fn is_blank(&self, column: &str) -> String {
        format!("{column} IS NULL OR LENGTH({column}) = 0")
    }

    /// The single bytes are those of a BIT column.
    fn checkbox_is(&self, column: &str, value: bool) -> String {
        let text = bytes(&format!("LOWER({column})"));
        match value {
            true => format!("{column} IS NOT NULL AND {text} IN ('1', 'true', x'01')"),
            false => format!("{column} IS NULL OR {text} IN ('', '0', 'false', x'00')"),
        }
    }

    /// Otherwise any text would count as the number or the date that it starts with, or as zero.
    fn has_type(&self, column: &str, comparison: &Comparison) -> Option<String> {
        let pattern = match comparison.value_type {
            ValueType::Number => "^-{0,1}[0-9]+([.][0-9]+){0,1}(e[-+]{0,1}[0-9]+){0,1}$",
            ValueType::Date => "^[0-9]{4}-(0[1-9]|1[0-2])-[0-9]{2}$",
            _ => return None,
        };
        Some(format!("{column} REGEXP '{pattern}'"))
    }

    fn matches(&self, out: &mut Writer, operand: Operand<'_>, comparison: &Comparison) {
        let column = operand.sql;
        let values = &comparison.values;
        let sql_type = match comparison.value_type {
            ValueType::Number => Some(" AS DECIMAL(65, 30))"),
            ValueType::Date => Some(" AS DATE)"),
            _ => None,
        };
        let locate = format!("INSTR({}, {BYTES_START}", bytes(column));
        match (comparison.operator, sql_type) {
            (Operator::Contains, _) => {
                out.each(values, &locate, &format!("{BYTES_END}) > 0"), " OR ");
            }
            (Operator::StartsWith, _) => {
                out.each(values, &locate, &format!("{BYTES_END}) = 1"), " OR ");
            }
            (Operator::In, Some(cast_end)) => {
                out.push(&format!("{column} IN ("));
                out.each(values, "CAST(", cast_end, ", ");
                out.push(")");
            }
            (operator, Some(cast_end)) => {
                let before = format!("{column} {} CAST(", sign(operator));
                out.each(values, &before, cast_end, " OR ");
            }
            (_, None) if values.len() <= SHORT_LIST => in_short_list(out, column, values),
            (_, None) => in_long_list(out, column, values),
        }
    }

    /// MariaDB caches an EXISTS by the outer column, under that column's collation, so a row would
    /// get the answer of one whose id differs in letter case. An IN is cached by its left side, and
    /// that has the bytes. The plain column beside them is there for the index.
    fn start_exists(&self, from: &str, inner: Operand<'_>, outer: Operand<'_>) -> String {
        let inner = inner.sql;
        let outer = outer.sql;
        let left = format!("({outer}, {})", bytes(outer));
        let select = format!("SELECT {inner}, {} FROM {from}", bytes(inner));
        format!("{outer} IS NOT NULL AND {left} IN ({select} WHERE LENGTH({inner}) > 0")
    }
}

fn in_short_list(out: &mut Writer, column: &str, values: &[String]) {
    // The plain test is there for the index. Other text may not exist in the column's character
    // set, which would be an error.
    if values.iter().all(|value| value.is_ascii()) {
        out.push(&format!("{column} IN ("));
        out.each(values, "", "", ", ");
        out.push(") AND ");
    }
    out.push(&format!("{} IN (", bytes(column)));
    out.each(values, BYTES_START, BYTES_END, ", ");
    out.push(")");
}

fn in_long_list(out: &mut Writer, column: &str, values: &[String]) {
    // A narrow column lets the database keep the list as a hashed table.
    let width = values.iter().map(String::len).max().unwrap_or(1);
    let item = bytes("`items`.`item`");
    out.push(&format!(
        "{} IN (SELECT {item} FROM JSON_TABLE(",
        bytes(column)
    ));
    out.json(values);
    out.push(&format!(
        ", '$[*]' COLUMNS (`item` VARCHAR({width}) CHARACTER SET utf8mb4 PATH '$')) AS `items`)"
    ));
}
