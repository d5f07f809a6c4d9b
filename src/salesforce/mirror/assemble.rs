//! Puts the tables together, with a stand-in for each that could not be read whole.

use foldhash::HashSet;
use xxhash_rust::xxh3::{xxh3_64, xxh3_128_with_seed};

use super::facts::Facts;
use super::kinds::{IfUnread, MEMBERSHIPS};
use super::licenses;
use super::rows::{self, Rows};
use super::served::as_sent;
use super::table::{self, Table};
use crate::format::{self, LoadError, Loaded, Stream};
use crate::model::schema::group;
use crate::model::{Id, Kind};
use crate::salesforce::client::{Record, text};
use crate::salesforce::error::{Error, Result};
use crate::tables::Tables;

/// All that one load reads.
#[derive(Default)]
pub struct Input<'a> {
    tables: Vec<TableInput<'a>>,
    /// These come after the tables, and so update them.
    files: Vec<&'a File>,
}

/// Text that is loaded as a file of this name would be.
#[derive(Clone)]
pub struct File {
    pub name: String,
    pub text: String,
}

impl File {
    pub fn load_alone(&self) -> Result<Loaded, LoadError> {
        format::from_streams(vec![self.stream()])
    }

    fn stream(&self) -> Stream<'_> {
        Stream {
            name: self.name.clone(),
            kind: None,
            content: Box::new(self.text.as_bytes()),
        }
    }
}

struct TableInput<'a> {
    kind: Kind,
    read: Vec<&'a Rows>,
    /// Rows that did not come from the org as they are.
    made: Rows,
}

impl<'a> Input<'a> {
    pub fn new(tables: &'a [Table], facts: &'a Facts, served: Option<&Tables>) -> Result<Self> {
        let mut input = Self::default();
        for table in tables {
            if table.source.if_unread == IfUnread::Keep && !table.is_whole() {
                input.add_last_good(table, tables, facts, served)?;
            } else if table.kind() == Kind::PermissionSetGroup && table.is_read() {
                input.add(table.kind(), Vec::new(), groups(table, tables)?);
            } else if table.is_read() {
                input.add(table.kind(), table.rows(), Rows::default());
            }
        }
        input.add(Kind::EntityParticle, facts.rows(), facts.stand_ins(served)?);
        Ok(input)
    }

    /// A table that is added with no rows counts as given and empty. One that is not added is unknown.
    pub fn add(&mut self, kind: Kind, read: Vec<&'a Rows>, made: Rows) {
        self.tables.push(TableInput { kind, read, made });
    }

    pub fn add_file(&mut self, file: &'a File) {
        self.files.push(file);
    }

    /// For a table that limits access: what was read of it, and the rest as it is being served.
    fn add_last_good(
        &mut self,
        table: &'a Table,
        tables: &[Table],
        facts: &Facts,
        served: Option<&Tables>,
    ) -> Result<()> {
        let kind = table.kind();
        let has_gap = !table.is_hidden() && (!table.is_read() || table.is_short());
        if kind == Kind::UserLogin && has_gap && served.is_none() {
            // Anyone might be frozen, so there is nothing to serve yet.
            return Err(match table.fault() {
                Some(fault) => Error::InTable(kind, Box::new(fault.clone())),
                None => Error::Incomplete(kind),
            });
        }
        // A seat that was not among the rows stays taken away.
        let mut kept = match served {
            Some(served) if !(table.is_read() && MEMBERSHIPS.contains(&kind)) => {
                not_read(table, served)?
            }
            _ => Vec::new(),
        };
        if !table.is_hidden() {
            kept.extend(licenses::stand_ins(
                table,
                &kept,
                served.is_some(),
                tables,
                facts,
            )?);
        }
        if !table.is_hidden() || !kept.is_empty() {
            self.add(kind, table.rows(), Rows::pack(&kept)?);
        }
        Ok(())
    }

    /// The same for the same input.
    pub fn digest(&self) -> u128 {
        let mut digest: u128 = 0;
        for table in &self.tables {
            let digests = table.read.iter().map(|rows| rows.digest);
            let sum = digests.fold(table.made.digest, u128::wrapping_add);
            digest = digest.wrapping_add(xxh3_128_with_seed(&sum.to_le_bytes(), table.kind as u64));
        }
        for file in &self.files {
            let seed = xxh3_64(file.name.as_bytes());
            digest = digest.wrapping_add(xxh3_128_with_seed(file.text.as_bytes(), seed));
        }
        digest
    }

    pub fn load(&self) -> Result<Loaded> {
        let mut streams = Vec::new();
        for table in &self.tables {
            let mut all = table.read.clone();
            all.push(&table.made);
            streams.push(rows::stream(table.kind, all));
        }
        streams.extend(self.files.iter().map(|file| file.stream()));
        Ok(format::from_streams(streams)?)
    }
}

/// The served rows that may still be in the org, although they are not among the table's rows.
fn not_read(table: &Table, served: &Tables) -> Result<Vec<Record>> {
    let mut read = HashSet::default();
    table.for_each(|record| {
        read.insert(Id::new(text(&record, "Id")));
    })?;
    let rejected: HashSet<Id> = table
        .rejected()
        .map(|row| Id::new(text(&row.record, "Id")))
        .collect();
    let may_lack_any = !table.is_read() || table.is_short();
    let mut kept = Vec::new();
    for row in served.rows(table.kind()) {
        let id = row.id();
        if !read.contains(&id) && (may_lack_any || rejected.contains(&id)) {
            kept.push(as_sent(row));
        }
    }
    Ok(kept)
}

/// The groups, with a mark on each that may mute more than was read. Its members then give nothing through it.
fn groups(groups: &Table, tables: &[Table]) -> Result<Rows> {
    let muting_prefix = Kind::MutingPermissionSet.prefix();
    let mut doubtful_sets = HashSet::default();
    let mut doubtful_groups = HashSet::default();
    let mut doubts_every_set = false;
    let mut doubts_every_group = false;
    for table in tables {
        match table.kind() {
            Kind::MutingPermissionSet => doubts_every_set |= !table.is_read() || table.is_short(),
            Kind::PermissionSetTabSetting => doubts_every_set |= table.is_short(),
            Kind::PermissionSetGroupComponent => doubts_every_group |= table.is_short(),
            _ => {}
        }
        for rejected in table.rejected() {
            let column = |name| text(&rejected.record, name);
            match table.kind() {
                Kind::MutingPermissionSet => {
                    doubtful_sets.insert(column("Id"));
                }
                Kind::PermissionSetGroupComponent => {
                    doubts_every_group |= column("PermissionSetGroupId").is_empty();
                    doubtful_groups.insert(column("PermissionSetGroupId").to_owned());
                }
                _ => {
                    doubtful_sets.insert(column("ParentId"));
                }
            }
        }
    }
    if let Some(components) = table::find(tables, Kind::PermissionSetGroupComponent) {
        components.for_each(|component| {
            let set = text(&component, "PermissionSetId");
            if set.starts_with(muting_prefix) && (doubts_every_set || doubtful_sets.contains(set)) {
                doubtful_groups.insert(text(&component, "PermissionSetGroupId").to_owned());
            }
        })?;
    }
    let mut records = Vec::new();
    groups.for_each(|mut record| {
        if doubts_every_group || doubtful_groups.contains(text(&record, "Id")) {
            record.insert(group::IS_MUTING_LOST.name.to_owned(), true.into());
        }
        records.push(record);
    })?;
    Rows::pack(&records)
}
