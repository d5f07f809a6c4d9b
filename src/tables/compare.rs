//! Finds the edits that lead from one org's records to another's.

#[cfg(test)]
mod tests;

use std::collections::HashSet;

use foldhash::HashMap;

use super::{Edit, Handle, Row, Tables};
use crate::model::{Column, Id, Kind, Type, Value};

impl Tables {
    /// The edits that turn these records into `new`, which are matched by id. `None` if more than `limit` differ.
    ///
    /// It builds no index, and takes memory only for rows that differ or have moved.
    pub fn edits_to(&self, new: &Self, limit: usize) -> Option<Vec<Edit>> {
        let mut difference = Difference::default();
        for kind in Kind::ALL {
            if self.len(*kind).abs_diff(new.len(*kind)) > limit {
                return None;
            }
            difference.add_table(self.rows(*kind), new.rows(*kind), limit)?;
        }
        Some(difference.into_edits())
    }
}

#[derive(Default)]
struct Difference<'a> {
    /// Rows of the new tables.
    added: Vec<Row<'a>>,
    changed: Vec<Row<'a>>,
    /// Rows of the old tables.
    removed: Vec<Row<'a>>,
}

impl<'a> Difference<'a> {
    /// Walks both tables side by side, since two loads mostly list their rows in the same order.
    fn add_table(
        &mut self,
        mut old_rows: impl Iterator<Item = Row<'a>>,
        mut new_rows: impl Iterator<Item = Row<'a>>,
        limit: usize,
    ) -> Option<()> {
        let mut unmatched_old = HashMap::<Id, Row<'a>>::default();
        let mut unmatched_new = HashMap::<Id, Row<'a>>::default();
        loop {
            match (old_rows.next(), new_rows.next()) {
                (None, None) => break,
                (Some(old), Some(new)) if old.id() == new.id() => self.add_pair(old, new),
                (old, new) => {
                    if let Some(old) = old {
                        match unmatched_new.remove(&old.id()) {
                            Some(new) => self.add_pair(old, new),
                            None => _ = unmatched_old.insert(old.id(), old),
                        }
                    }
                    if let Some(new) = new {
                        match unmatched_old.remove(&new.id()) {
                            Some(old) => self.add_pair(old, new),
                            None => _ = unmatched_new.insert(new.id(), new),
                        }
                    }
                }
            }
            if self.len() > limit {
                return None;
            }
        }
        if self.len() + unmatched_old.len() + unmatched_new.len() > limit {
            return None;
        }
        self.removed.extend(unmatched_old.into_values());
        self.added.extend(unmatched_new.into_values());
        Some(())
    }

    fn add_pair(&mut self, old: Row<'a>, new: Row<'a>) {
        let columns = new.kind().columns();
        if !columns.iter().all(|column| same_cell(old, new, column)) {
            self.changed.push(new);
        }
    }

    fn len(&self) -> usize {
        self.added.len() + self.changed.len() + self.removed.len()
    }

    /// Orders the edits so that every reference is whole after each of them, even where records form a cycle.
    fn into_edits(mut self) -> Vec<Edit> {
        self.added.sort_by_key(Row::handle);
        self.removed.sort_by_key(Row::handle);
        let mut edits = Vec::new();

        // A new record that refers to one that comes later is put twice: first without those references.
        let mut missing: HashSet<Handle> = self.added.iter().map(Row::handle).collect();
        for row in self.added {
            match put_without_links_to(row, &missing) {
                Some(partial) => {
                    edits.push(partial);
                    self.changed.push(row);
                }
                None => edits.push(Edit::Put(row.record())),
            }
            missing.remove(&row.handle());
        }
        edits.extend(self.changed.iter().map(|row| Edit::Put(row.record())));

        // Records go in reverse order. One that refers to a record that goes before it lets go of that first.
        let mut going_earlier: HashSet<Handle> = self.removed.iter().map(Row::handle).collect();
        for row in &self.removed {
            edits.extend(put_without_links_to(*row, &going_earlier));
            going_earlier.remove(&row.handle());
        }
        for row in self.removed.iter().rev() {
            edits.push(Edit::Delete(row.kind(), row.id()));
        }
        edits
    }
}

/// The row with its references to `targets` cleared. `None` if it has no such reference.
fn put_without_links_to(row: Row<'_>, targets: &HashSet<Handle>) -> Option<Edit> {
    let mut record = None;
    for column in row.kind().columns() {
        if column.reference().is_some() && row.link(column).is_some_and(|to| targets.contains(&to))
        {
            record
                .get_or_insert_with(|| row.record())
                .set(column, Value::Null);
        }
    }
    record.map(Edit::Put)
}

fn same_cell(old: Row<'_>, new: Row<'_>, column: &Column) -> bool {
    match column.ty {
        // The ids are equal, but one may be written with 15 characters and the other with 18.
        Type::Id => has_suffix(&old.id()) == has_suffix(&new.id()),
        Type::Bool => old.fact(column) == new.fact(column),
        Type::DateTime => old.time(column) == new.time(column),
        Type::Reference(_) | Type::Picklist(_) => {
            let target = |row: Row<'_>| row.parent(column).map(|to| (to.kind(), to.id()));
            target(old) == target(new)
        }
        Type::Text | Type::Switches | Type::List => old.text(column) == new.text(column),
    }
}

fn has_suffix(id: &Id) -> bool {
    matches!(
        id,
        Id::Salesforce {
            has_suffix: true,
            ..
        }
    )
}
