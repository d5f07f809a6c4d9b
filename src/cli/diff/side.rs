//! Opens the two sides of a diff, each a list of paths or a server.

use std::ffi::OsStr;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, anyhow, ensure};

use crate::cli::remote::Server;
use crate::client::{Address, Credentials};
use crate::format;
use crate::org::DEFAULT_ORG;
use crate::snapshot::Snapshot;

#[derive(clap::Args)]
#[group(id = "sides")]
pub struct Args {
    #[command(flatten, next_help_heading = "Reading files")]
    flags: crate::cli::input::Flags,
    /// The org (tenant) on a server
    #[arg(
        long,
        env = "GRANTD_ORG",
        value_name = "NAME",
        help_heading = "Calling a server"
    )]
    org: Option<String>,
    /// The org on the server of NEW, if that is another
    #[arg(
        long,
        env = "GRANTD_NEW_ORG",
        value_name = "NAME",
        help_heading = "Calling a server"
    )]
    new_org: Option<String>,
    #[command(flatten, next_help_heading = "Calling a server")]
    credentials: Credentials,
}

pub struct Side {
    pub snapshot: Snapshot,
    /// How many warnings its files have.
    pub warnings: usize,
    /// The profiles that came from a project's metadata.
    pub overlay_profiles: Vec<String>,
}

impl Args {
    /// Both at once.
    pub fn open(self, old: &OsStr, new: &OsStr) -> Result<[Side; 2]> {
        let old_org = self
            .org
            .as_deref()
            .filter(|org| !org.is_empty())
            .unwrap_or(DEFAULT_ORG);
        let new_org = self
            .new_org
            .as_deref()
            .filter(|org| !org.is_empty())
            .unwrap_or(old_org);
        let server = Server {
            server: None,
            credentials: self.credentials,
        };
        let open = |side: &OsStr, org| match address(side)? {
            Some(address) => Ok(Side {
                snapshot: server.connect_at(&address, org)?.snapshot()?,
                warnings: 0,
                overlay_profiles: Vec::new(),
            }),
            None => {
                let loaded = format::load(&paths(side)?, &self.flags.options())?;
                let warnings = crate::cli::input::name_skipped_files(&loaded);
                anyhow::Ok(Side {
                    snapshot: Snapshot::new(loaded.tables, 0, 0),
                    warnings,
                    overlay_profiles: loaded.overlay_profiles,
                })
            }
        };
        std::thread::scope(|scope| {
            let helper = std::thread::Builder::new().spawn_scoped(scope, || open(new, new_org))?;
            let old = open(old, old_org);
            let new = helper
                .join()
                .unwrap_or_else(|_| Err(anyhow!("it could not be read")));
            Ok([old.context("OLD")?, new.context("NEW")?])
        })
    }
}

/// A path that exists is never taken for a server.
fn address(side: &OsStr) -> Result<Option<Address>> {
    let has_port = |text: &str| {
        !text.contains(['/', ','])
            && text
                .rsplit_once(':')
                .is_some_and(|(_, port)| port.parse::<u16>().is_ok())
    };
    let is_address =
        |text: &&str| text.contains("://") || text.starts_with("unix:") || has_port(text);
    let text = side
        .to_str()
        .filter(is_address)
        .filter(|text| !Path::new(text).exists());
    text.map(|text| text.parse().map_err(|error| anyhow!("{error}")))
        .transpose()
}

fn paths(side: &OsStr) -> Result<Vec<PathBuf>> {
    let paths: Vec<PathBuf> = match side.to_str() {
        Some(list) if !Path::new(list).exists() => list.split(',').map(PathBuf::from).collect(),
        _ => vec![side.into()],
    };
    ensure!(
        paths.iter().all(|path| !path.as_os_str().is_empty()),
        "{side:?} has a blank path in it"
    );
    Ok(paths)
}
