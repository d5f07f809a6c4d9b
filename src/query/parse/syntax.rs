//! A query as it was written.

use crate::query::error::Span;
use crate::query::logic::Logic;
use crate::query::pattern::Pattern;

#[derive(Default)]
pub struct Select<'q> {
    pub items: Vec<Item<'q>>,
    /// A record type, or in a child query a relationship.
    pub from: Span<'q>,
    pub alias: Option<Span<'q>>,
    /// `FROM User u, u.Profile p`: each further path, with its alias.
    pub parents: Vec<(Span<'q>, Span<'q>)>,
    pub filter: Condition<'q>,
    pub group: Vec<Expr<'q>>,
    pub subtotals: Option<Subtotals>,
    pub having: Option<Condition<'q>>,
    pub order: Vec<(Expr<'q>, Direction)>,
    pub limit: Option<usize>,
    pub offset: usize,
}

pub enum Item<'q> {
    Value(Expr<'q>, Option<Span<'q>>),
    /// `COUNT()`.
    Count(Span<'q>),
    Fields(Span<'q>, FieldGroup),
    Children(Box<Select<'q>>),
    TypeOf(TypeOf<'q>),
}

impl<'q> Item<'q> {
    pub fn place(&self) -> Span<'q> {
        match self {
            Self::Value(expr, _) => expr.place(),
            Self::Count(span) | Self::Fields(span, _) => *span,
            Self::Children(select) => select.from,
            Self::TypeOf(choice) => choice.path,
        }
    }
}

/// What stands in the parentheses of `FIELDS()`.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum FieldGroup {
    All,
    Standard,
    Custom,
}

pub struct TypeOf<'q> {
    pub path: Span<'q>,
    pub cases: Vec<(Span<'q>, Vec<Span<'q>>)>,
    pub otherwise: Vec<Span<'q>>,
}

/// A path, or a function of one.
#[derive(Clone, Copy)]
pub struct Expr<'q> {
    pub function: Option<Span<'q>>,
    pub path: Span<'q>,
}

impl<'q> Expr<'q> {
    pub fn place(&self) -> Span<'q> {
        self.function.unwrap_or(self.path)
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Subtotals {
    Rollup,
    Cube,
}

#[derive(Clone, Copy, Debug)]
pub struct Direction {
    pub descending: bool,
    pub nulls_last: bool,
}

pub type Condition<'q> = Logic<Comparison<'q>>;

/// `!=`, `NOT IN` and `EXCLUDES` are read as NOT around their opposites.
pub struct Comparison<'q> {
    pub left: Expr<'q>,
    pub operator: Span<'q>,
    pub right: Operand<'q>,
}

pub enum Operand<'q> {
    /// `=` and `IN`.
    OneOf(Vec<Literal<'q>>),
    Below {
        value: Literal<'q>,
        or_equal: bool,
    },
    Above {
        value: Literal<'q>,
        or_equal: bool,
    },
    Like(Literal<'q>),
    Includes(Vec<Literal<'q>>),
    Subquery(Box<Select<'q>>),
}

/// What a literal means depends on the column that it is compared with.
#[derive(Clone, Copy)]
pub enum Literal<'q> {
    /// With its quotes and escapes.
    Quoted(Span<'q>),
    /// A number or a date.
    Digits(Span<'q>),
    /// `null`, `true`, `false` or a date literal, with its `:n`.
    Word(Span<'q>, Option<u32>),
}

impl<'q> Literal<'q> {
    pub fn place(&self) -> Span<'q> {
        let (Self::Quoted(span) | Self::Digits(span) | Self::Word(span, _)) = self;
        *span
    }
}

/// Words that must follow each other.
pub type Phrase = Vec<Pattern>;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum SearchGroup {
    All,
    Name,
    Email,
    Phone,
}

pub struct Search<'q> {
    pub terms: Logic<Phrase>,
    pub group: SearchGroup,
    pub returning: Vec<Select<'q>>,
    pub limit: Option<usize>,
}
