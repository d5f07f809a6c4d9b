//! Prints a condition as SQL. Every value is a parameter, and every name is quoted.
//!
//! This file writes the structure. Each dialect's file writes its tests of one column, which must be
//! exact under any collation.

mod branches;
mod mysql;
mod postgres;
mod sqlite;
mod writer;

pub use writer::{Parameter, Placeholders, Sql};

use super::Filter;
use super::condition::{Condition, Exists};
use super::database::{Column, TableName, validate_identifier};
use crate::model::name;
use crate::sharing::SharingError;
use crate::sharing::comparison::{Comparison, Operator};
use writer::Writer;

/// SQLite nests a run of ORs as deep as it is long, and stops at 1,000.
const LONGEST_RUN: usize = 64;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Dialect {
    PostgreSql,
    MySql,
    Sqlite,
}

#[derive(Clone, Copy, Debug)]
pub struct SqlOptions<'a> {
    pub dialect: Dialect,
    /// What the caller's query calls the table. Empty means the table's own name.
    pub alias: &'a str,
    /// `None` means the dialect's own.
    pub placeholders: Option<Placeholders>,
    /// How many parameters come before the filter's.
    pub parameter_offset: u32,
    /// The query counts or reads every row that passes, and not just the first few.
    pub reads_all_rows: bool,
}

/// What differs between databases. A `column` is already quoted, and no method writes a NULL result.
trait Syntax {
    fn quote_character(&self) -> char;

    fn is_blank(&self, column: &str) -> String;

    /// A blank is false, and what is neither true nor false fails both ways.
    fn checkbox_is(&self, column: &str, value: bool) -> String;

    /// Holds where a column that is not NULL has a value of the comparison's type.
    /// `None` where the database sees to that.
    fn has_type(&self, column: &str, comparison: &Comparison) -> Option<String>;

    /// Tests a column that is not NULL, leaving `negated` aside. It may need parentheses.
    fn matches(&self, out: &mut Writer, column: Operand<'_>, comparison: &Comparison);

    /// Starts the test that a row of `from` has the outer id, which is not blank. It ends inside the
    /// WHERE of a subquery, which the caller adds to and closes.
    fn start_exists(&self, from: &str, inner: Operand<'_>, outer: Operand<'_>) -> String;
}

/// A column, with its text in SQL.
#[derive(Clone, Copy)]
struct Operand<'a> {
    sql: &'a str,
    column: &'a Column,
}

impl Filter {
    pub fn to_sql(&self, options: SqlOptions<'_>) -> Result<Sql, SharingError> {
        validate_identifier(options.alias)?;
        let (syntax, own_placeholders): (&dyn Syntax, _) = match options.dialect {
            Dialect::PostgreSql => (&postgres::PostgreSql, Placeholders::Dollar),
            Dialect::MySql => (&mysql::MySql, Placeholders::QuestionMark),
            Dialect::Sqlite => (&sqlite::Sqlite, Placeholders::QuestionMark),
        };
        let placeholders = options.placeholders.unwrap_or(own_placeholders);
        let outer = match options.alias {
            "" => &self.table.name,
            alias => alias,
        };
        let is_taken = name::strip_prefix(outer, "grantd_").is_some();
        let mut printer = Printer {
            syntax,
            out: Writer::new(placeholders, options.parameter_offset),
            alias_prefix: if is_taken { "sharing_" } else { "grantd_" },
            aliases: 0,
        };
        let outer = printer.quote(outer);
        if options.dialect == Dialect::PostgreSql
            && let Some(key) = &self.key
            && let Some(branches) = branches::choose(self, options.reads_all_rows)
        {
            printer.union(&self.table, key, &branches, &outer);
        } else {
            printer.condition(&self.condition, &outer);
        }
        printer.out.finish()
    }
}

struct Printer<'a> {
    syntax: &'a dyn Syntax,
    out: Writer,
    alias_prefix: &'static str,
    aliases: usize,
}

impl Printer<'_> {
    fn quote(&self, name: &str) -> String {
        let quote = self.syntax.quote_character();
        let mut quoted = String::with_capacity(name.len() + 2);
        quoted.push(quote);
        for character in name.chars() {
            if character == quote {
                quoted.push(quote);
            }
            quoted.push(character);
        }
        quoted.push(quote);
        quoted
    }

    fn table(&self, table: &TableName) -> String {
        match table.schema.as_str() {
            "" => self.quote(&table.name),
            schema => format!("{}.{}", self.quote(schema), self.quote(&table.name)),
        }
    }

    fn column(&self, alias: &str, column: &Column) -> String {
        [alias, ".", &self.quote(&column.name)].concat()
    }

    fn new_alias(&mut self) -> String {
        self.aliases += 1;
        self.quote(&format!("{}{}", self.alias_prefix, self.aliases))
    }

    /// What it writes can stand beside AND, OR and NOT. `alias` is quoted.
    fn condition(&mut self, condition: &Condition, alias: &str) {
        match condition {
            Condition::Constant(true) => self.out.push("(1 = 1)"),
            Condition::Constant(false) => self.out.push("(1 = 0)"),
            Condition::All(parts) => self.run(parts, " AND ", alias),
            Condition::Any(parts) => self.run(parts, " OR ", alias),
            Condition::Compare(column, comparison) => self.compare(column, comparison, alias),
            Condition::Exists(exists) => self.exists(exists, alias),
        }
    }

    fn run(&mut self, parts: &[Condition], operator: &str, alias: &str) {
        self.out.push("(");
        for (position, chunk) in parts.chunks(parts.len().div_ceil(LONGEST_RUN)).enumerate() {
            if position > 0 {
                self.out.push(operator);
            }
            match chunk {
                [part] => self.condition(part, alias),
                _ => self.run(chunk, operator, alias),
            }
        }
        self.out.push(")");
    }

    fn compare(&mut self, column: &Column, comparison: &Comparison, alias: &str) {
        let sql = &self.column(alias, column);
        let syntax = self.syntax;
        let whole = match (comparison.operator, comparison.negated) {
            (Operator::IsBlank, false) => format!("({})", syntax.is_blank(sql)),
            (Operator::IsBlank, true) => format!("(NOT ({}))", syntax.is_blank(sql)),
            (Operator::IsTrue, negated) => format!("({})", syntax.checkbox_is(sql, !negated)),
            _ => return self.compare_with_values(Operand { sql, column }, comparison),
        };
        self.out.push(&whole);
    }

    /// A value of the wrong type fails the test and its opposite, as it does in a check.
    fn compare_with_values(&mut self, operand: Operand<'_>, comparison: &Comparison) {
        let sql = operand.sql;
        let start = match (self.syntax.has_type(sql, comparison), comparison.negated) {
            (None, false) => format!("({sql} IS NOT NULL AND "),
            (None, true) => format!("({sql} IS NULL OR NOT "),
            (Some(has_type), false) => format!("({sql} IS NOT NULL AND {has_type} AND "),
            (Some(has_type), true) => {
                format!("({} OR {has_type} AND NOT ", self.syntax.is_blank(sql))
            }
        };
        self.out.push(&start);
        self.out.push("(");
        self.syntax.matches(&mut self.out, operand, comparison);
        self.out.push("))");
    }

    fn exists(&mut self, exists: &Exists, outer_alias: &str) {
        let alias = self.new_alias();
        let inner = Operand {
            sql: &self.column(&alias, &exists.related_column),
            column: &exists.related_column,
        };
        let outer = Operand {
            sql: &self.column(outer_alias, &exists.column),
            column: &exists.column,
        };
        let not = if exists.negated { "NOT " } else { "" };
        let from = format!("{} AS {alias}", self.table(&exists.table));
        let start = self.syntax.start_exists(&from, inner, outer);
        self.out.push(&format!("({not}({start} AND "));
        self.condition(&exists.condition, &alias);
        self.out.push(")))");
    }

    /// The row's key is among those that some branch finds. For PostgreSQL alone.
    fn union(&mut self, table: &TableName, key: &Column, branches: &[Condition], outer: &str) {
        self.out.push("(EXISTS (SELECT 1 FROM (");
        for (position, branch) in branches.iter().enumerate() {
            // A share row or a child holds the key itself, so the table need not be read for it.
            let (table, column, condition) = match branch {
                Condition::Exists(exists)
                    if exists.column == *key
                        && exists.related_column.id_type == key.id_type
                        && !exists.negated =>
                {
                    (&exists.table, &exists.related_column, &exists.condition)
                }
                _ => (table, key, branch),
            };
            let alias = self.new_alias();
            let sql = &self.column(&alias, column);
            let id = postgres::comparable_id(Operand { sql, column });
            let table = self.table(table);
            let union = if position > 0 { " UNION ALL " } else { "" };
            self.out.push(&format!(
                "{union}SELECT {id} FROM {table} AS {alias} WHERE "
            ));
            self.condition(condition, &alias);
        }
        let found = self.new_alias();
        let sql = &self.column(outer, key);
        let id = postgres::comparable_id(Operand { sql, column: key });
        self.out
            .push(&format!(") AS {found} (id) WHERE {found}.id = {id}))"));
    }
}

/// The sign of an operator that compares with one value.
fn sign(operator: Operator) -> &'static str {
    match operator {
        Operator::LessThan => "<",
        Operator::LessOrEqual => "<=",
        Operator::GreaterThan => ">",
        Operator::GreaterOrEqual => ">=",
        _ => "=",
    }
}
