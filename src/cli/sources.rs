//! The flags of `serve` that say what feeds each org.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, ensure};

use super::input;
use crate::client::{Address, Credentials};
use crate::org::{self, DEFAULT_ORG, Orgs};
use crate::source::cache::{self, Cache};
use crate::source::{files, hub, salesforce, store};
use crate::{duration, supervisor};

#[derive(clap::Args)]
#[group(id = "sources")]
pub struct Args {
    /// A file, folder or zip archive to serve, reloaded when it changes. NAME=PATH feeds the org NAME.
    /// With --store, it only seeds an empty store
    #[arg(long, env = "GRANTD_FROM", value_name = "[NAME=]PATH", value_delimiter = ',', num_args = 1..)]
    #[arg(required_unless_present_any = ["store", "salesforce", "follow"])]
    from: Vec<PathBuf>,
    /// The file or the PostgreSQL database that keeps the orgs, which then take writes. A missing file is created
    #[arg(
        long,
        env = "GRANTD_STORE",
        value_name = "PATH|postgres://...",
        hide_env_values = true,
        conflicts_with = "salesforce"
    )]
    store: Option<PathBuf>,
    /// Copy the orgs of another grantd, and keep them current. With several addresses, it moves on when one fails
    #[arg(
        long,
        env = "GRANTD_FOLLOW",
        value_name = "ADDR",
        value_delimiter = ','
    )]
    #[arg(conflicts_with_all = ["from", "store", "salesforce"])]
    follow: Vec<Address>,
    /// An org to follow. May be repeated [default: all that the hub offers]
    #[arg(
        long,
        env = "GRANTD_FOLLOW_ORG",
        value_name = "NAME",
        value_delimiter = ','
    )]
    follow_org: Vec<String>,
    /// What `grantd status --followers` calls this follower [default: the host's name]
    #[arg(long, env = "GRANTD_FOLLOW_NAME", value_name = "NAME")]
    follow_name: Option<String>,
    /// With --follow or --salesforce: a folder that keeps the last snapshot, to start from while the source is down
    #[arg(long, env = "GRANTD_CACHE", value_name = "PATH")]
    cache: Option<PathBuf>,
    /// Fail /healthz when a background task, such as a reload, has made no progress for this long
    #[arg(
        long,
        env = "GRANTD_TASK_TIMEOUT",
        value_name = "TIME",
        default_value = "5m"
    )]
    #[arg(value_parser = duration::positive)]
    task_timeout: Duration,
    #[command(flatten)]
    input: input::Flags,
    #[command(flatten)]
    salesforce: salesforce::Flags,
    #[command(flatten)]
    credentials: Credentials,
    #[command(flatten)]
    database: store::Flags,
}

/// The paths of each org. A path that exists is never read as `NAME=PATH`.
pub fn paths_by_org(from: &[PathBuf]) -> BTreeMap<String, Vec<PathBuf>> {
    let mut orgs = BTreeMap::<_, Vec<_>>::new();
    for path in from {
        let named = path
            .to_str()
            .and_then(|text| text.split_once('='))
            .filter(|(name, _)| !name.contains('/') && !path.exists());
        let (name, path) = named.map_or((DEFAULT_ORG, path.as_path()), |(name, path)| {
            (name, Path::new(path))
        });
        orgs.entry(name.to_owned())
            .or_default()
            .push(path.to_owned());
    }
    orgs
}

impl Args {
    pub fn open_cache(&self) -> anyhow::Result<Option<Arc<Cache>>> {
        let Some(folder) = &self.cache else {
            return Ok(None);
        };
        let origin = if self.follow.is_empty() {
            self.salesforce.origin()
        } else {
            Some(cache::FROM_HUB.to_owned())
        };
        Ok(Some(
            Cache::open(
                folder,
                &origin.context("--cache needs --follow or --salesforce")?,
            )?
            .into(),
        ))
    }

    /// Returns once every org is loaded. Until then the server answers UNAVAILABLE. It blocks.
    pub fn start(&self, orgs: &Arc<Orgs>, cache: Option<&Arc<Cache>>) -> anyhow::Result<()> {
        supervisor::set_timeout(self.task_timeout);
        if !self.follow.is_empty() {
            self.follow_org
                .iter()
                .try_for_each(|name| org::check_name(name))
                .context("--follow-org")?;
            let config = hub::Follow {
                hubs: self.follow.clone(),
                orgs: self.follow_org.clone(),
                credentials: self.credentials.clone(),
                name: self.follow_name.clone(),
            };
            return hub::follow(orgs, config, cache);
        }
        ensure!(self.follow_org.is_empty(), "--follow-org needs --follow");
        let (paths, options) = (paths_by_org(&self.from), self.input.options());
        paths.keys().try_for_each(|name| {
            org::check_name(name).with_context(|| format!("--from {name}=..."))
        })?;
        let Some(path) = &self.store else {
            let is_fed_twice = self
                .salesforce
                .org()
                .is_some_and(|org| paths.contains_key(org));
            ensure!(
                !is_fed_twice,
                "--from and --salesforce feed the same org: write NAME= before one of them"
            );
            files::watch(orgs, paths, &options)?;
            return salesforce::feed(orgs, &self.salesforce, &options, cache);
        };
        store::feed(orgs, path, &self.database, &paths, &options)
    }
}
