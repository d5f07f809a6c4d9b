//! Chooses which of a table's unknown columns are kept, and under what names.

use super::cells::Cells;
use super::children::ParentRow;
use super::columns::RecordColumns;
use crate::format::error::Result;
use crate::format::rows::{FileRows, KeptOwner, KeptTable};
use crate::model::kept::standard_column;
use crate::model::{Column, Kind, name};

/// What tools add to their output, and the starts of such paths.
const NOT_DATA: [&str; 5] = [
    "attributes",
    "sf__Id",
    "sf__Created",
    "sf__Error",
    "sobjectType",
];

/// Kept columns that describe one record of each row.
struct Group {
    /// The reference that leads to the record, as for `Assignee.Department`. `None` for the row's own.
    parent: Option<&'static Column>,
    positions: Vec<usize>,
    /// Its place among the file's kept tables.
    table: usize,
}

#[derive(Default)]
pub struct KeptLayout(Vec<Group>);

impl KeptLayout {
    pub fn new(kind: Kind, unknown: &[(usize, &str)], file: &mut FileRows) -> Self {
        let mut found = Vec::<(Option<&'static Column>, Kind, Vec<usize>, Vec<String>)>::new();
        for &(position, header) in unknown {
            let Some((parent, owner, name)) = locate(kind, header.trim()) else {
                continue;
            };
            match found.iter_mut().find(|(other, ..)| *other == parent) {
                Some((_, _, positions, names)) => {
                    positions.push(position);
                    names.push(name);
                }
                None => found.push((parent, owner, vec![position], vec![name])),
            }
        }
        let mut groups = Vec::new();
        for (parent, owner, positions, names) in found {
            let table = file.kept.len();
            file.kept.push(KeptTable::new(owner, names));
            groups.push(Group {
                parent,
                positions,
                table,
            });
        }
        Self(groups)
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Keeps one row's cells. `own` is the record that the row itself has become.
    pub fn add(
        &self,
        own: Option<KeptOwner>,
        columns: &mut RecordColumns,
        cells: &Cells<'_>,
        under: Option<ParentRow>,
        file: &mut FileRows,
    ) -> Result<()> {
        for group in &self.0 {
            let owner = match group.parent {
                Some(column) => columns
                    .reference(column, cells, under, file)?
                    .map(KeptOwner::Row),
                None => own,
            };
            if let Some(owner) = owner
                && let Some(table) = file.kept.get_mut(group.table)
            {
                let values: Vec<_> = group
                    .positions
                    .iter()
                    .map(|position| cells.text(*position))
                    .collect();
                table.push(owner, &values, cells.date_order);
            }
        }
        Ok(())
    }
}

/// The reference to the record that a header describes, that record's type, and the column's name.
fn locate(kind: Kind, header: &str) -> Option<(Option<&'static Column>, Kind, String)> {
    if let Some((first, rest)) = header.split_once('.')
        && let Some(reference) = kind.parent(first)
    {
        let [parent] = reference.targets() else {
            return None;
        };
        return Some((Some(reference), *parent, column_name(*parent, rest)?));
    }
    Some((None, kind, column_name(kind, header)?))
}

/// A name that SOQL can spell: Salesforce's own for a standard column, and else the header with `_` for spaces.
fn column_name(kind: Kind, header: &str) -> Option<String> {
    // Salesforce describes objects and fields with dozens of columns, none of them about permissions.
    if matches!(
        kind,
        Kind::EntityDefinition | Kind::EntityParticle | Kind::KeptColumns
    ) {
        return None;
    }
    if let Some((standard, _)) = standard_column(kind, &header.replace([' ', '_', '-'], "")) {
        return Some(standard.to_owned());
    }
    let is_in_word = |character: char| character.is_alphanumeric() || "_.".contains(character);
    let words: Vec<_> = header
        .split(|character| !is_in_word(character))
        .filter(|word| !word.is_empty())
        .collect();
    let name = words.join("_");
    let first = name.split('.').next()?;
    let is_child_list = kind
        .referrers()
        .filter_map(Column::reference)
        .any(|to| name::same(to.children, first));
    let is_taken = kind.column(first).is_some() || kind.parent(first).is_some() || is_child_list;
    let is_spellable = name
        .split('.')
        .all(|segment| segment.starts_with(char::is_alphabetic));
    let is_data =
        !NOT_DATA.iter().any(|word| name::same(word, first)) && !name.contains(".attributes.");
    (is_spellable && is_data && !is_taken && name.len() <= name::MAX_LENGTH).then_some(name)
}
