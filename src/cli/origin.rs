//! Where a command's org comes from: files, or a server.

use std::collections::BTreeMap;
use std::path::PathBuf;

use anyhow::{Result, bail};

use super::output::{complain, count};
use super::progress::Progress;
use super::remote::{self, Remote};
use super::sources::paths_by_org;
use crate::format::{self, LoadError, Loaded};
use crate::org::DEFAULT_ORG;
use crate::snapshot::Snapshot;
use crate::tables::Tables;

/// The group of `--from` and `--server`, in commands that take one or the other.
pub const EITHER_OR: &str = "from_or_server";

#[derive(clap::Args)]
#[command(next_help_heading = "Reading files")]
pub struct Files {
    /// Files, folders and zip archives to read and merge. NAME=PATH belongs to the org NAME
    #[arg(long, env = "GRANTD_FROM", value_name = "[NAME=]PATH")]
    pub from: Vec<PathBuf>,
    #[command(flatten)]
    pub flags: super::input::Flags,
}

impl Files {
    pub fn are_given(&self) -> bool {
        !self.from.is_empty()
    }

    /// The paths of `org`, or with none named of every org. Paths that name no org at all serve any.
    pub fn by_org(&self, org: Option<&str>) -> Result<BTreeMap<String, Vec<PathBuf>>> {
        let listed = self.from.iter().flat_map(|path| match path.to_str() {
            Some(list) if !path.exists() => list.split(',').map(PathBuf::from).collect(),
            _ => vec![path.clone()],
        });
        let mut orgs = paths_by_org(&listed.collect::<Vec<_>>());
        let Some(org) = org else { return Ok(orgs) };
        let feeder = if orgs.keys().eq([DEFAULT_ORG]) {
            DEFAULT_ORG
        } else {
            org
        };
        match orgs.remove(feeder) {
            Some(paths) => Ok([(org.to_owned(), paths)].into()),
            None => bail!(
                "no --from path belongs to the org {org:?}; they name {}",
                names(&orgs)
            ),
        }
    }

    /// The one org that is meant, and its paths.
    pub fn of_one_org(&self, org: Option<&str>) -> Result<(String, Vec<PathBuf>)> {
        let mut orgs = self.by_org(org)?;
        let all = names(&orgs);
        match orgs
            .remove_entry(DEFAULT_ORG)
            .or_else(|| orgs.pop_first().filter(|_| orgs.is_empty()))
        {
            Some(chosen) => Ok(chosen),
            None => bail!("the --from paths hold the orgs {all}: choose one with --org"),
        }
    }

    pub fn load(&self, paths: &[PathBuf]) -> Result<Loaded, LoadError> {
        let progress = Progress::new("reading");
        format::load(
            paths,
            &format::Options {
                progress: Some(progress.reporter()),
                ..self.flags.options()
            },
        )
    }
}

fn names(orgs: &BTreeMap<String, Vec<PathBuf>>) -> String {
    orgs.keys()
        .map(String::as_str)
        .collect::<Vec<_>>()
        .join(", ")
}

#[derive(clap::Args)]
#[command(group = clap::ArgGroup::new(EITHER_OR).args(["from", "server"]))]
pub struct Origin {
    #[command(flatten)]
    pub files: Files,
    #[command(flatten)]
    pub server: remote::Args,
}

pub enum Source {
    Files(Box<Snapshot>),
    Server(Box<Remote>),
}

impl Origin {
    pub fn open(&self) -> Result<Source> {
        if !self.files.are_given() {
            return Ok(Source::Server(self.server.connect()?.into()));
        }
        let loaded = self
            .files
            .load(&self.files.of_one_org(self.server.org())?.1)?;
        let other_warnings = super::input::name_skipped_files(&loaded);
        if other_warnings > 0 {
            let warnings = count(other_warnings, "warning");
            complain(
                "note",
                format!("the files have {warnings}; `grantd validate` lists them"),
            );
        }
        Ok(Source::Files(index(loaded.tables).into()))
    }

    pub fn org(&self) -> Result<String> {
        if self.files.are_given() {
            return Ok(self.files.of_one_org(self.server.org())?.0);
        }
        Ok(self.server.org().unwrap_or(DEFAULT_ORG).to_owned())
    }

    /// The whole org, downloaded if it is on a server.
    pub fn snapshot(&self) -> Result<Snapshot> {
        match self.open()? {
            Source::Files(snapshot) => Ok(*snapshot),
            Source::Server(remote) => remote.snapshot(),
        }
    }
}

/// The snapshot of records that belong to no server's history.
pub fn index(tables: Tables) -> Snapshot {
    let _progress = Progress::new("indexing");
    Snapshot::new(tables, 0, 0)
}
