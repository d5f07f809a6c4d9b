//! What a comparison asks of one value, with its literals read by the column's type.

use std::ops::{Bound, Range, RangeBounds};

use super::context::Context;
use super::dates;
use super::error::{ErrorCode, QueryError, Result, Span};
use super::field::FieldType;
use super::parse::{Comparison, Literal, Operand, like_pattern, unescape};
use super::pattern::Pattern;
use super::scalar::Scalar;
use crate::model::standard::list_items;
use crate::model::{Id, Kind, Millis, name};

const ID_HELP: &str = "an id has 15 characters, or 18 with a matching suffix; \
    to filter by name, use a path such as Parent.Name";

type Bounds = (Bound<Scalar<'static>>, Bound<Scalar<'static>>);

#[derive(Clone, Debug)]
pub enum Predicate {
    /// Sorted.
    OneOf(Vec<Scalar<'static>>),
    /// In any of these ranges, or null where that is allowed.
    Within {
        ranges: Vec<Bounds>,
        or_null: bool,
    },
    /// Text that reads as a number in any of these ranges.
    Numeric(Vec<(Bound<f64>, Bound<f64>)>),
    Like(Pattern),
    /// The list has every item of one of these lists.
    Includes(Vec<String>),
}

impl Predicate {
    pub fn passes(&self, value: &Scalar<'_>) -> bool {
        match self {
            Self::OneOf(values) => values
                .binary_search_by(|candidate| Scalar::cmp(candidate, value))
                .is_ok(),
            Self::Within { or_null, .. } if value.is_null() => *or_null,
            Self::Within { ranges, .. } => ranges.iter().any(|range| within(range, value)),
            Self::Numeric(ranges) => match value.as_text().parse::<f64>() {
                Ok(number) => ranges.iter().any(|range| range.contains(&number)),
                Err(_) => false,
            },
            Self::Like(pattern) => !value.is_null() && pattern.matches(value.as_text()),
            Self::Includes(lists) => lists.iter().any(|list| {
                list_items(list)
                    .all(|wanted| list_items(value.as_text()).any(|item| name::same(item, wanted)))
            }),
        }
    }

    pub fn new(cx: &Context<'_>, ty: &FieldType, comparison: &Comparison<'_>) -> Result<Self> {
        let ty = match ty {
            FieldType::TextOrNumber | FieldType::Blank => match numeric_ranges(&comparison.right) {
                Some(ranges) => return Ok(Self::Numeric(ranges)),
                None if *ty == FieldType::Blank => &type_of_literals(&comparison.right),
                None => &FieldType::Text,
            },
            _ => ty,
        };
        let reader = Reader {
            cx,
            ty,
            column: comparison.left.path,
        };
        let range = |start, end| Self::Within {
            ranges: vec![(start, end)],
            or_null: false,
        };
        match &comparison.right {
            Operand::OneOf(literals) => reader.one_of(literals),
            Operand::Below { value, or_equal } if ty.is_ordered() => {
                let (first, last) = reader.extent(*value)?;
                let end = if *or_equal {
                    Bound::Included(last)
                } else {
                    Bound::Excluded(first)
                };
                Ok(range(Bound::Unbounded, end))
            }
            Operand::Above { value, or_equal } if ty.is_ordered() => {
                let (first, last) = reader.extent(*value)?;
                let start = if *or_equal {
                    Bound::Included(first)
                } else {
                    Bound::Excluded(last)
                };
                Ok(range(start, Bound::Unbounded))
            }
            Operand::Like(literal) if *ty == FieldType::Text => {
                Ok(Self::Like(like_pattern(reader.quoted(*literal)?)?))
            }
            Operand::Includes(literals) if *ty == FieldType::List => {
                let mut lists = Vec::new();
                for literal in literals {
                    lists.push(unescape(reader.quoted(*literal)?)?);
                }
                lists.retain(|list| list_items(list).next().is_some());
                Ok(Self::Includes(lists))
            }
            Operand::Subquery(select) => Err(select
                .from
                .malformed("a subquery belongs in WHERE, after an id or a reference")),
            _ => {
                let message = format!(
                    "{} does not apply to {}, which is {}",
                    comparison.operator,
                    reader.column,
                    ty.noun()
                );
                Err(comparison.operator.error(ErrorCode::InvalidFilter, message))
            }
        }
    }
}

/// `None` unless every literal is a number.
fn numeric_ranges(operand: &Operand<'_>) -> Option<Vec<(Bound<f64>, Bound<f64>)>> {
    let bound = |literal: &Literal<'_>, or_equal: bool| {
        let Literal::Digits(digits) = literal else {
            return None;
        };
        let number = digits.text.parse().ok()?;
        Some(if or_equal {
            Bound::Included(number)
        } else {
            Bound::Excluded(number)
        })
    };
    match operand {
        Operand::OneOf(literals) => literals
            .iter()
            .map(|one| Some((bound(one, true)?, bound(one, true)?)))
            .collect(),
        Operand::Below { value, or_equal } => {
            Some(vec![(Bound::Unbounded, bound(value, *or_equal)?)])
        }
        Operand::Above { value, or_equal } => {
            Some(vec![(bound(value, *or_equal)?, Bound::Unbounded)])
        }
        _ => None,
    }
}

/// The type that a comparison takes its column to have.
fn type_of_literals(operand: &Operand<'_>) -> FieldType {
    let literal = match operand {
        Operand::OneOf(literals) => literals.iter().find(|literal| !literal.place().is("null")),
        Operand::Below { value, .. } | Operand::Above { value, .. } => Some(value),
        Operand::Includes(_) => return FieldType::List,
        _ => None,
    };
    match literal {
        None | Some(Literal::Quoted(_)) => FieldType::Text,
        Some(Literal::Word(word, _)) if word.is("true") || word.is("false") => FieldType::Bool,
        Some(_) => FieldType::Time,
    }
}

fn within<'a>(range: &(Bound<Scalar<'a>>, Bound<Scalar<'a>>), value: &Scalar<'a>) -> bool {
    range.contains(value)
}

/// Reads literals as values of one column.
struct Reader<'r> {
    cx: &'r Context<'r>,
    ty: &'r FieldType,
    column: Span<'r>,
}

impl Reader<'_> {
    fn one_of(&self, literals: &[Literal<'_>]) -> Result<Predicate> {
        let extents = literals
            .iter()
            .map(|literal| self.read(*literal))
            .collect::<Result<Vec<_>>>()?;
        if matches!(self.ty, FieldType::Time | FieldType::Day) {
            let or_null = extents.iter().any(|(first, _)| first.is_null());
            let ranges = extents
                .into_iter()
                .map(|(first, last)| (Bound::Included(first), Bound::Included(last)));
            return Ok(Predicate::Within {
                ranges: ranges.collect(),
                or_null,
            });
        }
        let mut values: Vec<_> = extents.into_iter().map(|(value, _)| value).collect();
        let falsy = [Scalar::Null, Scalar::Bool(false)];
        if *self.ty == FieldType::Bool && values.iter().any(|value| falsy.contains(value)) {
            values.extend(falsy);
        }
        values.sort_unstable();
        Ok(Predicate::OneOf(values))
    }

    fn extent(&self, literal: Literal<'_>) -> Result<(Scalar<'static>, Scalar<'static>)> {
        match literal {
            Literal::Word(word, _) if word.is("null") => Err(word.error(
                ErrorCode::InvalidFilter,
                "null can be compared only with = and !=",
            )),
            // Keyset paging starts from `Id > ''`, and goes on from ids whose records may be gone.
            Literal::Quoted(text) if matches!(self.ty, FieldType::Id(_)) => {
                let id = Scalar::Id(Id::new(&unescape(text)?));
                Ok((id.clone(), id))
            }
            _ => self.read(literal),
        }
    }

    /// The first and the last value that a literal stands for. They differ only for dates.
    fn read(&self, literal: Literal<'_>) -> Result<(Scalar<'static>, Scalar<'static>)> {
        let value = match (self.ty, literal) {
            (_, Literal::Word(word, None)) if word.is("null") => Scalar::Null,
            (FieldType::Text | FieldType::List, Literal::Quoted(text)) => {
                Scalar::text(unescape(text)?)
            }
            (FieldType::Id(kinds), Literal::Quoted(text)) => self.id(kinds, text)?,
            (FieldType::Bool | FieldType::OptionalBool, Literal::Word(word, None))
                if word.is("true") || word.is("false") =>
            {
                Scalar::Bool(word.is("true"))
            }
            (FieldType::Number, Literal::Digits(digits)) => {
                Scalar::Number(digits.text.parse().map_err(|_| self.mismatch(literal))?)
            }
            (FieldType::Time | FieldType::Day, _) => {
                let moment = if *self.ty == FieldType::Day {
                    Scalar::Day
                } else {
                    Scalar::Time
                };
                return self
                    .moments(literal)
                    .map(|range| (moment(range.start), moment(range.end - 1)));
            }
            _ => return Err(self.mismatch(literal)),
        };
        Ok((value.clone(), value))
    }

    /// A name given for an id would match nothing, and that would read as "nobody has access".
    fn id(&self, kinds: &[Kind], quoted: Span<'_>) -> Result<Scalar<'static>> {
        let text = unescape(quoted)?;
        let id = Id::new(&text);
        let possible =
            |kind: &Kind| *kind == Kind::User || self.cx.tables().by_id(*kind, &id).is_some();
        match id {
            _ if text.is_empty() => Ok(Scalar::Null),
            Id::Other(_) if !kinds.iter().any(possible) => {
                let message = format!("{} is not an id", Span::bare(&text));
                Err(quoted
                    .error(ErrorCode::InvalidFilter, message)
                    .help(ID_HELP))
            }
            _ => Ok(Scalar::Id(id)),
        }
    }

    fn moments(&self, literal: Literal<'_>) -> Result<Range<Millis>> {
        let range = match literal {
            Literal::Digits(digits) => dates::parse(digits.text),
            Literal::Word(word, count) => dates::literal(word, count, self.cx.limits.now)?,
            Literal::Quoted(_) => None,
        };
        range.ok_or_else(|| {
            self.mismatch(literal)
                .suggest(literal.place().text, dates::literal_names())
        })
    }

    fn quoted<'q>(&self, literal: Literal<'q>) -> Result<Span<'q>> {
        if let Literal::Quoted(text) = literal {
            Ok(text)
        } else {
            Err(self.mismatch(literal))
        }
    }

    fn mismatch(&self, literal: Literal<'_>) -> QueryError {
        let place = literal.place();
        let message = format!(
            "{} is {}, and cannot be compared with {place}",
            self.column,
            self.ty.noun()
        );
        place
            .error(ErrorCode::InvalidField, message)
            .help(match self.ty {
                FieldType::Id(_)
                | FieldType::Text
                | FieldType::TextOrNumber
                | FieldType::Blank
                | FieldType::List => "put the value in single quotes",
                FieldType::Bool | FieldType::OptionalBool => "write true or false, without quotes",
                FieldType::Time | FieldType::Day => {
                    "write 2027-03-04, 2027-03-04T09:00:00Z or TODAY, without quotes"
                }
                FieldType::Number => "write a whole number, without quotes",
            })
    }
}
