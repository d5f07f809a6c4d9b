//! Runs a SOQL query, and reads its result a page at a time.

use serde_json::json;

use super::aggregate::{Summary, is_aggregate, summarize};
use super::context::Context;
use super::error::Result;
use super::limits::{Limits, Reservation};
use super::parse::{Item, parse_select};
use super::position::{Position, invalid_token};
use super::render::{JsonRecord, Links, MAX_PAGE_BYTES, Renderer, entry_bytes};
use super::rows::{Rows, Slots};
use super::scalar::Scalar;
use super::scope::{Scope, kind_at};
use super::shape::{ChildQuery, Shape};
use crate::model::Kind;
use crate::tables::{Handle, Tables};

/// As in Salesforce.
pub const MAX_PAGE_ROWS: usize = 2_000;

/// A query's whole result. It holds the tables that it was found in, so later writes do not change it.
pub struct Answer {
    tables: Tables,
    /// Names this answer in page tokens.
    pub(super) key: u128,
    pub(super) body: Body,
    memory: Reservation,
}

pub(super) enum Body {
    Count(usize),
    Summary(Summary),
    Records {
        kind: Kind,
        slots: Slots,
        shape: Shape,
        children: Vec<ChildQuery>,
    },
}

#[derive(Debug, Default)]
pub struct Page {
    pub records: Vec<JsonRecord>,
    /// As [`Answer::columns`], for these records.
    pub columns: Vec<String>,
    /// How many records all pages hold together.
    pub total: usize,
    pub next: Option<Position>,
    /// Whether the page holds any token: `next`, or one in a list of children.
    pub goes_on: bool,
    /// What the records take in the budget. Keep it until they have been sent.
    #[allow(dead_code, reason = "it is held for its drop")]
    pub memory: Reservation,
}

pub fn select(tables: &Tables, soql: &str, limits: &Limits) -> Result<Answer> {
    let body = run(&Context::new(tables, limits), soql).map_err(|error| error.placed_in(soql))?;
    let mut answer = Answer {
        tables: tables.clone(),
        key: fastrand::u128(..),
        body,
        memory: limits.reservation(),
    };
    let bytes = answer.bytes();
    answer.memory.resize(bytes)?;
    Ok(answer)
}

pub(super) fn run(cx: &Context<'_>, soql: &str) -> Result<Body> {
    let select = parse_select(soql)?;
    let scope = Scope::new(cx.tables, kind_at(select.from)?, &select)?;
    if is_aggregate(&select) {
        return summarize(cx, &scope, &select).map(Body::Summary);
    }
    if let [Item::Count(_)] = select.items.as_slice() {
        return Ok(Body::Count(Rows::bind(cx, &scope, &select)?.run(cx)?.len()));
    }
    let mut children = Vec::new();
    let shape = Shape::bind(cx, &scope, &select.items, &mut children, 0)?;
    Ok(Body::Records {
        kind: scope.kind,
        slots: Rows::bind(cx, &scope, &select)?.run(cx)?,
        shape,
        children,
    })
}

impl Answer {
    /// Each column's path through a record, such as `Assignee.Profile.Name`, in the order selected.
    /// A child query is one column. `SELECT COUNT()` has none, and no records: its answer is [`Self::total`].
    pub fn columns(&self) -> &[String] {
        match &self.body {
            Body::Count(_) => &[],
            Body::Summary(summary) => &summary.columns,
            Body::Records { shape, .. } => &shape.columns,
        }
    }

    pub fn total(&self) -> usize {
        match &self.body {
            Body::Count(count) => *count,
            Body::Summary(summary) => summary.rows.len(),
            Body::Records { slots, .. } => slots.len(),
        }
    }

    pub(super) fn tables(&self) -> &Tables {
        &self.tables
    }

    /// Roughly the memory that it holds, the tables aside.
    pub(super) fn bytes(&self) -> usize {
        match &self.body {
            Body::Count(_) => 0,
            Body::Summary(summary) => {
                summary.rows.len() * (summary.columns.len() + 1) * 2 * size_of::<Scalar<'_>>()
            }
            Body::Records { slots, .. } => slots.bytes(),
        }
    }

    /// Where the first page starts.
    pub fn start(&self) -> Position {
        Position {
            answer: self.key,
            list: None,
            offset: 0,
        }
    }

    /// Every record in turn, each with all of its children. The time limit applies to each record.
    pub fn records(&self) -> impl Iterator<Item = Result<JsonRecord>> {
        let mut next = Some(self.start());
        let pages = std::iter::from_fn(move || {
            let rows = if matches!(&self.body, Body::Records { children, .. } if !children.is_empty())
            {
                1
            } else {
                MAX_PAGE_ROWS
            };
            let page = self.read(
                next.take()?,
                rows,
                usize::MAX,
                &Links::Tokens,
                &Limits::start(),
            );
            next = page.as_ref().ok().and_then(|page| page.next);
            Some(page)
        });
        pages.flat_map(|page| match page {
            Ok(page) => page.records.into_iter().map(Ok).collect(),
            Err(error) => vec![Err(error)],
        })
    }

    /// At most `rows` records, and fewer where they are large.
    pub fn page(&self, at: Position, rows: usize, links: &Links, limits: &Limits) -> Result<Page> {
        self.read(
            at,
            rows.clamp(1, MAX_PAGE_ROWS),
            MAX_PAGE_BYTES,
            links,
            limits,
        )
    }

    pub(super) fn read(
        &self,
        at: Position,
        rows: usize,
        max_bytes: usize,
        links: &Links,
        limits: &Limits,
    ) -> Result<Page> {
        let mut columns = self.columns();
        let mut memory = limits.reservation();
        let (records, total, has_cut) = match &self.body {
            Body::Count(total) => {
                return Ok(Page {
                    total: *total,
                    ..Page::default()
                });
            }
            Body::Summary(_) if at.list.is_some() => return Err(invalid_token()),
            Body::Summary(summary) => (
                summary_page(summary, at.offset, rows, max_bytes),
                summary.rows.len(),
                false,
            ),
            Body::Records {
                kind,
                slots,
                shape,
                children,
            } => {
                let cx = Context::new(&self.tables, limits);
                let of_parent;
                let (kind, slots, shape) = match at.list {
                    None => (*kind, slots, shape),
                    Some((number, slot)) => {
                        let query = children.get(number).ok_or_else(invalid_token)?;
                        let parent = self
                            .tables
                            .row(Handle {
                                kind: query.parent,
                                slot,
                            })
                            .ok_or_else(invalid_token)?;
                        of_parent = query.rows.under(&cx, parent, query.link)?;
                        (query.rows.kind, &of_parent, &query.shape)
                    }
                };
                columns = &shape.columns;
                let mut renderer = Renderer {
                    children,
                    answer: self.key,
                    max_bytes,
                    ..Renderer::new(&cx, links)
                };
                let records =
                    renderer.page(shape, cx.rows(kind, slots.from(at.offset).take(rows)))?;
                memory = renderer.memory;
                (records, slots.len(), renderer.has_cut)
            }
        };
        if at.offset > total {
            return Err(invalid_token());
        }
        let next = Some(Position {
            offset: at.offset + records.len(),
            ..at
        })
        .filter(|next| next.offset < total);
        Ok(Page {
            records,
            columns: columns.to_vec(),
            total,
            next,
            goes_on: has_cut || next.is_some(),
            memory,
        })
    }
}

fn summary_page(
    summary: &Summary,
    offset: usize,
    rows: usize,
    max_bytes: usize,
) -> Vec<JsonRecord> {
    let records = summary.rows.iter().skip(offset).take(rows).map(|row| {
        let fields = summary
            .columns
            .iter()
            .cloned()
            .zip(row.iter().map(Scalar::json));
        [(
            "attributes".to_owned(),
            json!({ "type": "AggregateResult" }),
        )]
        .into_iter()
        .chain(fields)
        .collect()
    });
    let mut bytes = 0;
    let fits = |record: &JsonRecord| {
        let is_first = bytes == 0;
        bytes += record
            .iter()
            .map(|(name, value)| entry_bytes(name, value))
            .sum::<usize>();
        is_first || bytes <= max_bytes
    };
    records.take_while(fits).collect()
}
