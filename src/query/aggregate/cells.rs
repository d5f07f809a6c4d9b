//! What is worked out for each group: its keys, and then every aggregate that some clause names.

use crate::model::name;
use crate::query::error::{ErrorCode, Result, Span};
use crate::query::field::{Field, FieldType};
use crate::query::parse::{Expr, Item, Select};
use crate::query::scope::{AGGREGATES, Scope};
use crate::query::term::Term;

const MAX_COLUMNS: usize = 100;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Function {
    Count,
    CountDistinct,
    Min,
    Max,
    Sum,
    /// Whether the row is a subtotal over the key at this position.
    Grouping(usize),
}

/// The name of the aggregate function that an expression calls, if it calls one.
pub fn function_of(expr: &Expr<'_>) -> Option<&'static str> {
    let function = expr.function?;
    AGGREGATES.into_iter().find(|name| function.is(name))
}

/// A column of the result.
pub struct Output {
    pub name: String,
    pub cell: usize,
    ty: FieldType,
}

pub struct Cells<'s, 'a, 'q> {
    scope: &'s Scope<'a, 'q>,
    pub keys: Vec<Term>,
    pub aggregates: Vec<(Function, Field)>,
    pub outputs: Vec<Output>,
}

impl<'s, 'a, 'q> Cells<'s, 'a, 'q> {
    /// The cells that GROUP BY and SELECT name.
    pub fn new(scope: &'s Scope<'a, 'q>, select: &Select<'q>) -> Result<Self> {
        let mut cells = Self {
            scope,
            keys: Vec::new(),
            aggregates: Vec::new(),
            outputs: Vec::new(),
        };
        for expr in &select.group {
            cells.keys.push(scope.term(*expr)?);
        }
        let mut unnamed = 0;
        for item in &select.items {
            let Item::Value(expr, alias) = item else {
                let error = item
                    .place()
                    .malformed("a query that groups can select only its keys and aggregates");
                return Err(match item {
                    Item::Count(_) => error.help("write COUNT(Id)"),
                    _ => error,
                });
            };
            cells.add_output(*expr, *alias, &mut unnamed)?;
        }
        Ok(cells)
    }

    /// `unnamed` counts the functions without an alias, which are called `expr0`, `expr1` and so on.
    fn add_output(
        &mut self,
        expr: Expr<'q>,
        alias: Option<Span<'q>>,
        unnamed: &mut usize,
    ) -> Result<()> {
        let (cell, ty) = self.cell(expr)?;
        let name = if let Some(alias) = alias {
            alias.text.to_owned()
        } else if expr.function.is_some() {
            *unnamed += 1;
            format!("expr{}", *unnamed - 1)
        } else {
            let key = self.keys.get(cell);
            key.and_then(|key| key.names.last().cloned())
                .unwrap_or_default()
        };
        if name == "attributes"
            || self
                .outputs
                .iter()
                .any(|output| name::same(&output.name, &name))
        {
            let place = alias.unwrap_or(expr.place());
            let error = place.malformed(format!("the name {name} is taken"));
            return Err(error.help("give this column an alias of its own"));
        }
        self.outputs.push(Output { name, cell, ty });
        check_size(self.outputs.len(), &expr)
    }

    /// The cell of an expression in HAVING or ORDER BY, which may also use the names that SELECT gave.
    pub fn find(&mut self, expr: Expr<'q>) -> Result<(usize, FieldType)> {
        let error = match self.cell(expr) {
            Ok(found) => return Ok(found),
            Err(error) => error,
        };
        let is_named = |output: &&Output| expr.function.is_none() && expr.path.is(&output.name);
        match self.outputs.iter().find(is_named) {
            Some(output) => Ok((output.cell, output.ty.clone())),
            None => Err(error),
        }
    }

    fn cell(&mut self, expr: Expr<'q>) -> Result<(usize, FieldType)> {
        let Some(name) = function_of(&expr) else {
            return self.key(expr);
        };
        let term = self.scope.path(expr.path)?;
        let (function, ty) = match name {
            "COUNT" => (Function::Count, FieldType::Number),
            "COUNT_DISTINCT" => (Function::CountDistinct, FieldType::Number),
            "MIN" if term.ty.is_ordered() => (Function::Min, term.ty),
            "MAX" if term.ty.is_ordered() => (Function::Max, term.ty),
            "SUM" if term.ty == FieldType::Number => (Function::Sum, term.ty),
            "GROUPING" => {
                let (position, _) = self.key(Expr {
                    function: None,
                    ..expr
                })?;
                (Function::Grouping(position), FieldType::Number)
            }
            "AVG" if term.ty == FieldType::Number => {
                let error = expr.place().malformed("AVG is not supported");
                return Err(error.help("select SUM and COUNT, and divide"));
            }
            _ => {
                let message = format!(
                    "{name} does not apply to {}, which is {}",
                    expr.path,
                    term.ty.noun()
                );
                return Err(expr.place().error(ErrorCode::InvalidField, message));
            }
        };
        self.aggregates.push((function, term.field));
        check_size(self.aggregates.len(), &expr)?;
        Ok((self.keys.len() + self.aggregates.len() - 1, ty))
    }

    fn key(&self, expr: Expr<'q>) -> Result<(usize, FieldType)> {
        let term = self.scope.term(expr)?;
        let Some(cell) = self.keys.iter().position(|key| key.names == term.names) else {
            let message = format!("{} must be in GROUP BY or inside an aggregate", term.path());
            return Err(expr.place().malformed(message));
        };
        Ok((cell, term.ty))
    }
}

fn check_size(size: usize, expr: &Expr<'_>) -> Result<()> {
    if size > MAX_COLUMNS {
        let message = format!("a query that groups may have {MAX_COLUMNS} columns");
        return Err(expr.place().error(ErrorCode::TooComplicated, message));
    }
    Ok(())
}
