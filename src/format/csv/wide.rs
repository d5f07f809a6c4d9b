//! Subqueries in CSV, which become columns such as `ObjectPerms.records.0.SobjectType`.

use std::collections::BTreeMap;

use csv::StringRecord;

use crate::format::console::cut_off;
use crate::format::error::{LoadError, Result};
use crate::format::rows::{FileRows, RowNumber};
use crate::format::table::{Cells, Layouts, ParentRow};
use crate::model::{Kind, name};

pub struct Children {
    parent: Kind,
    lists: BTreeMap<Kind, List>,
    layouts: Layouts,
    values: StringRecord,
}

/// The columns of one child list.
#[derive(Default)]
struct List {
    /// A column that names only the relationship.
    whole: Option<usize>,
    totals: Vec<usize>,
    /// Each child's headers, and their positions.
    items: BTreeMap<usize, (StringRecord, Vec<usize>)>,
}

impl Children {
    pub fn new(parent: Kind, headers: &StringRecord) -> Self {
        let mut lists = BTreeMap::<Kind, List>::new();
        for (position, header) in headers.iter().map(str::trim).enumerate() {
            let (relationship, rest) = header.split_once('.').unwrap_or((header, ""));
            let Some(kind) =
                ParentRow::child_kind(parent, relationship).filter(|_| !header.is_empty())
            else {
                continue;
            };
            let list = lists.entry(kind).or_default();
            let item = name::strip_prefix(rest, "records.")
                .unwrap_or(rest)
                .split_once('.');
            match item.and_then(|(index, column)| Some((index.parse().ok()?, column))) {
                Some((index, column)) => {
                    let (headers, positions) = list.items.entry(index).or_default();
                    headers.push_field(column);
                    positions.push(position);
                }
                None if name::same(rest, "totalSize") => list.totals.push(position),
                None if rest.is_empty() => list.whole = Some(position),
                None => {}
            }
        }
        Self {
            parent,
            lists,
            layouts: Layouts::default(),
            values: StringRecord::new(),
        }
    }

    pub fn add(&mut self, parent: RowNumber, cells: &Cells<'_>, file: &mut FileRows) -> Result<()> {
        for (kind, list) in &self.lists {
            let Some(parent) = ParentRow::new(self.parent, parent, *kind, cells.line, file)? else {
                continue;
            };
            let mut count = 0;
            for (headers, positions) in list.items.values() {
                if positions
                    .iter()
                    .any(|position| !cells.text(*position).is_empty())
                {
                    self.values.clear();
                    self.values
                        .extend(positions.iter().map(|position| cells.raw(*position)));
                    self.layouts.add(
                        *kind,
                        &Cells {
                            headers,
                            values: &self.values,
                            ..*cells
                        },
                        Some(parent),
                        file,
                    )?;
                    count += 1;
                }
            }
            let total = list
                .totals
                .iter()
                .filter_map(|position| cells.text(*position).parse::<usize>().ok())
                .max();
            if let Some(total) = total.filter(|total| *total > count) {
                return Err(cut_off(&format!(
                    "this row has {count} of its {total} {kind} records"
                )));
            }
            if let Some(position) = list
                .whole
                .filter(|at| list.items.is_empty() && cells.text(*at).contains(['{', '[']))
            {
                let cause = format!(
                    "{} holds a subquery in a single cell",
                    cells.header(position)
                );
                return Err(
                    LoadError::new(cause).help(format!("export JSON, or query {kind} by itself"))
                );
            }
        }
        Ok(())
    }
}
