//! Runs a SOQL query, and reads its result a page at a time.

use super::aggregate::{Summary, is_aggregate, summarize};
use super::context::Context;
use super::error::Result;
use super::limits::{Limits, Reservation};
use super::parse::{Item, parse_select};
use super::plan;
use super::position::{Position, invalid_token};
use super::render::{JsonRecord, Links, MAX_PAGE_BYTES, Renderer};
use super::rows::Slots;
use super::scope::{Scope, kind_at};
use super::shape::{ChildQuery, Shape};
use super::view::Place;
use crate::model::Kind;
use crate::tables::Tables;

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
    Records(Records),
}

pub(super) struct Records {
    kind: Kind,
    slots: Slots,
    shape: Shape,
    children: Vec<ChildQuery>,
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
    let scope = Scope::new(cx.tables(), kind_at(select.from)?, &select)?;
    if is_aggregate(&select) {
        return summarize(cx, &scope, &select).map(Body::Summary);
    }
    if let [Item::Count(_)] = select.items.as_slice() {
        return Ok(Body::Count(plan::rows(cx, &scope, &select)?.run(cx)?.len()));
    }
    let mut children = Vec::new();
    let shape = Shape::bind(cx, &scope, &select.items, &mut children, 0)?;
    Ok(Body::Records(Records {
        kind: scope.kind,
        slots: plan::rows(cx, &scope, &select)?.run(cx)?,
        shape,
        children,
    }))
}

impl Answer {
    /// Each column's path through a record, such as `Assignee.Profile.Name`, in the order selected.
    /// A child query is one column. `SELECT COUNT()` has none, and no records: its answer is [`Self::total`].
    pub fn columns(&self) -> &[String] {
        match &self.body {
            Body::Count(_) => &[],
            Body::Summary(summary) => &summary.columns,
            Body::Records(records) => &records.shape.columns,
        }
    }

    pub fn total(&self) -> usize {
        match &self.body {
            Body::Count(count) => *count,
            Body::Summary(summary) => summary.rows.len(),
            Body::Records(records) => records.slots.len(),
        }
    }

    pub(super) fn tables(&self) -> &Tables {
        &self.tables
    }

    /// Roughly the memory that it holds, the tables aside.
    pub(super) fn bytes(&self) -> usize {
        match &self.body {
            Body::Count(_) => 0,
            Body::Summary(summary) => summary.bytes(),
            Body::Records(records) => records.slots.bytes(),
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
        let has_children =
            matches!(&self.body, Body::Records(records) if !records.children.is_empty());
        let rows = if has_children { 1 } else { MAX_PAGE_ROWS };
        let mut next = Some(self.start());
        let mut records = Vec::new().into_iter();
        std::iter::from_fn(move || {
            while records.len() == 0 {
                let at = next.take()?;
                match self.read(at, rows, usize::MAX, &Links::Tokens, &Limits::start()) {
                    Ok(page) => {
                        next = page.next;
                        records = page.records.into_iter();
                    }
                    Err(error) => return Some(Err(error)),
                }
            }
            records.next().map(Ok)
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
        let cx = Context::new(&self.tables, limits);
        let mut renderer = Renderer {
            answer: self.key,
            max_bytes,
            ..Renderer::new(&cx, links)
        };
        let mut page = Page {
            columns: self.columns().to_vec(),
            total: self.total(),
            ..Page::default()
        };
        match (&self.body, at.list) {
            (Body::Count(_), _) => return Ok(page),
            (Body::Summary(_), Some(_)) => return Err(invalid_token()),
            (Body::Summary(summary), None) => {
                let rows = summary.rows.iter().skip(at.offset).take(rows);
                page.records = renderer.aggregates(&summary.columns, rows)?;
            }
            (Body::Records(records), None) => {
                renderer.children = &records.children;
                let slots = records.slots.from(at.offset).take(rows);
                page.records = renderer.page(&records.shape, cx.rows(records.kind, slots))?;
            }
            (Body::Records(records), Some((number, slot))) => {
                renderer.children = &records.children;
                let query = records.children.get(number).ok_or_else(invalid_token)?;
                let parent = cx
                    .view
                    .row(Place {
                        kind: query.parent,
                        slot,
                    })
                    .ok_or_else(invalid_token)?;
                let children = query.rows.under(&cx, parent, query.link)?;
                let slots = children.from(at.offset).take(rows);
                page.records = renderer.page(&query.shape, cx.rows(query.rows.kind, slots))?;
                page.columns = query.shape.columns.clone();
                page.total = children.len();
            }
        }
        if at.offset > page.total {
            return Err(invalid_token());
        }
        let offset = at.offset + page.records.len();
        page.next = (offset < page.total).then_some(Position { offset, ..at });
        page.goes_on = renderer.has_cut || page.next.is_some();
        page.memory = renderer.memory;
        Ok(page)
    }
}
