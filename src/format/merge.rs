//! Joins what the files say into one org: resolves references, merges twins, and settles doubts.

mod adder;
mod assignments;
mod base;
mod build;
mod define;
mod grants;
mod groups;
mod links;
mod mutes;
mod registry;
mod resolve;
mod runs;
mod settle;
mod spelling;

use std::mem::take;

use registry::{Entry, Records};

use super::error::{LoadError, Result, quoted};
use super::stage::{Draft, Number, Rows, Said, Stage};
use super::warnings::{Topic, Warnings};
use crate::model::{Column, Id, Kind, name};
use crate::tables::{Handle, Tables};

/// Later stages update earlier ones, and all of them update `base`.
pub fn merge(base: Option<&Tables>, files: Vec<Stage>, warnings: &mut Warnings) -> Result<Tables> {
    let mut stages: Vec<Stage> = base
        .map(base::stage)
        .transpose()?
        .into_iter()
        .chain(files)
        .collect();
    stages
        .iter_mut()
        .for_each(|stage| warnings.extend(take(&mut stage.warnings)));
    let mut rows: Vec<Rows> = stages
        .iter_mut()
        .map(|stage| take(&mut stage.rows))
        .collect();
    let assignments: Vec<_> = rows
        .iter_mut()
        .map(|rows| take(&mut rows.assignments))
        .collect();

    let mut org = Org::new(&stages, warnings);
    org.define_records()?;
    org.link_untyped_aggregates(&assignments);
    let grants = org.gather_grants(rows)?;
    let assignments = org.gather_assignments(assignments);
    org.define_links()?;
    org.settle_groups(&grants);
    org.settle_records();

    let mut builders = vec![org.build_assignments(assignments)];
    builders.extend(org.build_grants(grants));
    builders.extend(org.build_records());
    Ok(Tables::assemble(builders))
}

/// A draft, and the file that it is in.
#[derive(Clone, Copy)]
struct At<'a> {
    /// The stage's place among the stages.
    order: u32,
    stage: &'a Stage,
    number: Number,
}

impl<'a> At<'a> {
    fn draft(self) -> &'a Draft {
        self.stage.draft(self.number)
    }

    /// Another draft of the same file.
    fn beside(self, number: Number) -> Self {
        Self { number, ..self }
    }

    fn id(self) -> &'a str {
        self.stage.text(self.draft().id)
    }

    /// Whether its id starts as those of `kind` do and is none, as after a change of letter case.
    fn has_damaged_id(self, kind: Kind) -> bool {
        let id = self.id();
        id.len() > 10
            && name::strip_prefix(id, kind.prefix()).is_some()
            && Id::salesforce(id).is_none()
    }

    fn namespace(self) -> &'a str {
        self.stage.text(self.draft().namespace)
    }

    fn name(self) -> &'a str {
        self.stage.text(self.draft().name)
    }

    fn facts(self) -> impl Iterator<Item = (&'static Column, Said)> {
        self.stage.facts(self.draft())
    }

    fn said(self, column: &Column) -> Option<Said> {
        self.facts()
            .find(|(other, _)| *other == column)
            .map(|(_, said)| said)
    }

    fn text(self, column: &Column) -> &'a str {
        if let Some(Said::Text(span)) = self.said(column) {
            self.stage.text(span)
        } else {
            ""
        }
    }

    fn link(self, column: &Column) -> Option<Self> {
        if let Some(Said::Link(number)) = self.said(column) {
            Some(self.beside(number))
        } else {
            None
        }
    }

    /// What the file calls the record, in quotes.
    fn label(self) -> String {
        let parent = self.facts().find_map(|(column, _)| self.link(column));
        match (self.name(), self.id(), parent) {
            ("", "", Some(parent)) => parent.label(),
            ("", id, _) => quoted(id),
            (bare, ..) => quoted(&name::with_namespace(self.namespace(), bare)),
        }
    }

    fn place(self) -> Place {
        Place {
            order: self.order,
            line: self.draft().line,
        }
    }

    fn error(self, cause: String, help: &str) -> LoadError {
        LoadError::new(cause)
            .help(help)
            .on_line(self.draft().line)
            .in_file(&self.stage.file)
    }
}

/// A line of a stage's file.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
struct Place {
    order: u32,
    line: u32,
}

/// The org while it is being put together.
struct Org<'a> {
    stages: &'a [Stage],
    records: Records<'a>,
    /// For each stage, the record that each draft turned out to mean.
    found: Vec<Vec<Option<Handle>>>,
    /// The types of which some file holds a table.
    tables: Vec<Kind>,
    warnings: &'a mut Warnings,
}

impl<'a> Org<'a> {
    fn new(stages: &'a [Stage], warnings: &'a mut Warnings) -> Self {
        let found = stages
            .iter()
            .map(|stage| vec![None; stage.draft_count()])
            .collect();
        let mut tables: Vec<Kind> = stages
            .iter()
            .flat_map(|stage| stage.tables.iter().copied())
            .collect();
        tables.sort_unstable();
        tables.dedup();
        Self {
            stages,
            records: Records::default(),
            found,
            tables,
            warnings,
        }
    }

    #[expect(
        clippy::indexing_slicing,
        reason = "an order is a place among the stages"
    )]
    fn stage(&self, order: u32) -> &'a Stage {
        &self.stages[order as usize]
    }

    fn at(&self, order: u32, number: Number) -> At<'a> {
        At {
            order,
            stage: self.stage(order),
            number,
        }
    }

    /// The drafts of one type, in the order of the input.
    fn drafts(&self, kind: Kind) -> impl Iterator<Item = At<'a>> + use<'a> {
        (0..).zip(self.stages).flat_map(move |(order, stage)| {
            stage.drafts(kind).iter().map(move |number| At {
                order,
                stage,
                number: *number,
            })
        })
    }

    #[inline]
    fn found(&self, order: u32, number: Number) -> Option<Handle> {
        *self.found.get(order as usize)?.get(number.index())?
    }

    /// The record that a draft means, unless a later one replaced it.
    fn record_of(&self, at: At<'_>) -> Option<Handle> {
        self.found(at.order, at.number)
            .filter(|handle| !self.records[*handle].is_dropped)
    }

    fn remember(&mut self, at: At<'_>, handle: Handle) {
        if let Some(slot) = self
            .found
            .get_mut(at.order as usize)
            .and_then(|found| found.get_mut(at.number.index()))
        {
            *slot = Some(handle);
        }
    }

    /// What the base holds was warned about when it was imported.
    fn warn(&mut self, topic: Topic, place: Place, detail: impl FnOnce(&Records<'a>) -> String) {
        let stage = self.stage(place.order);
        if !stage.is_base {
            self.warnings
                .add(topic, &stage.file, place.line, || detail(&self.records));
        }
    }

    /// Warns of a reference to nothing, with the nearest name that there is.
    fn warn_absent(&mut self, topic: Topic, place: Place, reference: Option<At<'_>>) {
        self.warn(topic, place, |records| {
            let Some(at) = reference else {
                return "the reference is blank".into();
            };
            let others = records
                .live(at.draft().kind)
                .map(|(_, entry)| entry)
                .map(Entry::name);
            let near = name::nearest(
                at.name(),
                others.filter(|other| !other.is_empty() && *other != at.name()),
            );
            let hint = near
                .filter(|_| !at.name().is_empty())
                .map(|near| format!(" (did you mean {}?)", quoted(near)));
            format!(
                "{} {}{}",
                at.draft().kind,
                at.label(),
                hint.unwrap_or_default()
            )
        });
    }
}
