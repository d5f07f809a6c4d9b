//! Merges the files' rows into records, resolves their references, and packs them into tables.
//!
//! Most record types need no code here: `define` handles every type that has a name, and `keyed`
//! every type that has none. The other files hold the rules of sets, groups and assignments.

mod assignments;
mod base;
mod build;
mod by_owner;
mod complete;
mod coverage;
mod define;
mod grant_merger;
mod grants;
mod groups;
mod kept;
mod keyed;
mod keys;
mod labels;
mod limits;
mod links;
mod lost;
mod mutes;
mod owners;
mod profiles;
mod records;
mod references;
mod spelling;

use std::mem::take;

use foldhash::HashMap;
use labels::LabelIndex;
use lost::{COPIED_KINDS, COPY_KEPT, LostTables};
use records::Records;

use super::error::{Result, quoted};
use super::options::Options;
use super::rows::{FileRows, Place, RowNumber, RowRef};
use super::warnings::{Topic, Warnings};
use crate::model::{Kind, name};
use crate::tables::{Handle, Tables};

/// Later files update earlier ones, and all of them update the base, if there is one.
pub fn resolve(
    mut files: Vec<FileRows>,
    options: &Options,
    warnings: &mut Warnings,
) -> Result<Tables> {
    let lost = LostTables::find(&files, options);
    for kind in COPIED_KINDS {
        if let Some(previous) = lost.previous_if_lost(kind) {
            warnings.add(COPY_KEPT, kind.name(), 0, String::new);
            files.insert(0, base::copy_of(previous, kind)?);
        }
    }
    if let Some(base) = &options.base {
        files.insert(0, base::rows_of(base)?);
    }
    // The bulk rows are taken out of their files, so that each table is freed once it is packed.
    let mut grants = Vec::new();
    let mut assignments = Vec::new();
    for file in &mut files {
        warnings.extend(take(&mut file.warnings));
        assignments.push(take(&mut file.bulk.assignments));
        grants.push(take(&mut file.bulk));
    }

    let mut resolver = Resolver::new(&files, lost, warnings);
    resolver.define_named_records()?;
    resolver.link_untyped_aggregates(&assignments);
    let grants = resolver.gather_grants(grants)?;
    let assignments = resolver.gather_assignments(assignments);
    resolver.define_logins()?;
    resolver.keep_users_inactive();
    resolver.keep_users_frozen();
    resolver.keep_sets_session_based();
    resolver.define_components()?;
    resolver.define_keyed_records();
    resolver.settle_groups(&grants);
    resolver.note_partial_profiles(&grants);
    let coverage = resolver.coverage();
    resolver.record_coverage(&coverage);
    resolver.complete_records();
    resolver.settle_licenses()?;
    resolver.keep_objects_of_yaml_ordinary();

    let mut builders = vec![resolver.build_assignments(assignments)];
    builders.extend(resolver.build_grants(grants));
    builders.extend(resolver.build_records());
    let mut tables = Tables::assemble(builders);
    if options.drop_extra_columns {
        kept::drop_kept_columns(&mut tables)?;
    } else {
        resolver.pack_kept_columns(&mut tables, options.base.as_ref())?;
    }
    Ok(tables)
}

struct Resolver<'a> {
    files: &'a [FileRows],
    records: Records<'a>,
    /// For each file, the record that each of its rows means.
    resolved: Vec<Vec<Option<Handle>>>,
    /// The types of which some file holds a table.
    tables: Vec<Kind>,
    /// Each is built when a mention first needs it.
    labels: HashMap<Kind, LabelIndex>,
    lost: LostTables<'a>,
    warnings: &'a mut Warnings,
}

impl<'a> Resolver<'a> {
    fn new(files: &'a [FileRows], lost: LostTables<'a>, warnings: &'a mut Warnings) -> Self {
        let mut resolved = Vec::new();
        let mut tables = Vec::new();
        for file in files {
            resolved.push(vec![None; file.row_count()]);
            tables.extend(&file.tables);
        }
        tables.sort_unstable();
        tables.dedup();
        Self {
            files,
            records: Records::new(),
            resolved,
            tables,
            labels: HashMap::default(),
            lost,
            warnings,
        }
    }

    #[expect(clippy::indexing_slicing, reason = "the index is that of a file")]
    fn file(&self, file_index: u32) -> &'a FileRows {
        &self.files[file_index as usize]
    }

    fn row(&self, file_index: u32, number: RowNumber) -> RowRef<'a> {
        RowRef {
            file_index,
            file: self.file(file_index),
            number,
        }
    }

    /// The rows of one type, in the order of the input.
    fn rows(&self, kind: Kind) -> impl Iterator<Item = RowRef<'a>> + use<'a> {
        (0..)
            .zip(self.files)
            .flat_map(move |(file_index, file)| file.rows(file_index, kind))
    }

    #[inline]
    fn resolved(&self, file_index: u32, number: RowNumber) -> Option<Handle> {
        *self
            .resolved
            .get(file_index as usize)?
            .get(number.index())?
    }

    /// The record that a row means, unless a later one replaced it.
    fn record_of(&self, row: RowRef<'_>) -> Option<Handle> {
        self.resolved(row.file_index, row.number)
            .filter(|handle| !self.records[*handle].is_dropped)
    }

    fn remember(&mut self, row: RowRef<'_>, handle: Handle) {
        if let Some(of_file) = self.resolved.get_mut(row.file_index as usize)
            && let Some(slot) = of_file.get_mut(row.number.index())
        {
            *slot = Some(handle);
        }
    }

    /// Says nothing about the base, which was warned about when it was imported.
    fn warn(&mut self, topic: Topic, place: Place, detail: impl FnOnce(&Records<'a>) -> String) {
        let file = self.file(place.file_index);
        if !file.is_base {
            self.warnings
                .add(topic, &file.name, place.line, || detail(&self.records));
        }
    }

    /// Warns of a reference to nothing, with the nearest name that there is.
    fn warn_absent(&mut self, topic: Topic, place: Place, reference: Option<RowRef<'_>>) {
        let has_base = self.files.iter().any(|file| file.is_base);
        self.warn(topic, place, |records| {
            let Some(row) = reference else {
                return "the reference is blank".into();
            };
            let mut detail = format!("{} {}", row.kind(), row.label());
            // Whoever merges files into an org may lack the right to read its users.
            if has_base && row.kind() == Kind::User {
                return detail;
            }
            let others = records
                .live(row.kind())
                .map(|(_, record)| record.name())
                .filter(|other| !other.is_empty() && *other != row.name());
            if !row.name().is_empty()
                && let Some(near) = name::nearest(row.name(), others)
            {
                detail += &format!(" (did you mean {}?)", quoted(near));
            }
            detail
        });
    }
}
