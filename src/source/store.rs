//! Feeds orgs from a store, which files can seed while it is empty.

mod flags;
mod shared;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::Context;
pub use flags::Flags;

use super::start_counter;
use crate::format::{self, Options};
use crate::org::{DEFAULT_ORG, Orgs, beginning};
use crate::store::{Embedded, Position, Store, StoreError};
use crate::tables::Tables;

/// The files of each org.
pub type Seeds = BTreeMap<String, Vec<PathBuf>>;

/// Returns once every org of the store is loaded. `place` is a file or a URL. It blocks.
pub fn feed(
    orgs: &Arc<Orgs>,
    place: &Path,
    flags: &Flags,
    seeds: &Seeds,
    options: &Options,
) -> anyhow::Result<()> {
    start_counter("grantd_store_commits_total", "Commits of writes.");
    start_counter(
        "grantd_store_errors_total",
        "Failures of the store in writes, compactions or catching up.",
    );
    if let Some(url) = flags::url(place)? {
        return shared::feed(orgs, url, flags, |store| {
            fill_and_serve(orgs, store, seeds, options)
        });
    }
    let cannot_open = || format!("cannot open the store {}", place.display());
    let store = Arc::new(Embedded::open(place).with_context(cannot_open)?);
    match fill_and_serve(orgs, store, seeds, options) {
        Err(error) if error.is::<StoreError>() => return Err(error.context(cannot_open())),
        other => other?,
    }
    tracing::info!(path = %place.display(), orgs = orgs.all().len(), "opened the store");
    Ok(())
}

fn fill_and_serve(
    orgs: &Orgs,
    store: Arc<dyn Store>,
    seeds: &Seeds,
    options: &Options,
) -> anyhow::Result<()> {
    let stored = store.orgs()?;
    let has = |org: &str| stored.iter().any(|stored| stored.org == org);
    if stored.iter().all(|org| org.revision == 0) {
        seed(&*store, seeds, options)?;
    } else if !seeds.is_empty() {
        tracing::warn!(
            "the store is filled already, so --from is left unread; `grantd import` loads files into it"
        );
        for org in seeds.keys().filter(|org| !has(org)) {
            tracing::warn!(org, "--from names an org that the store does not have");
        }
    }
    if !has(DEFAULT_ORG) {
        match store.create(&beginning(DEFAULT_ORG), &Tables::default()) {
            Ok(()) | Err(StoreError::OrgExists) => {}
            Err(error) => return Err(error).context("cannot create the default org"),
        }
    }
    Ok(orgs.serve_from(store)?)
}

/// Reads every file first and stores all orgs at once, so that a mistake or a crash leaves the store empty.
fn seed(store: &dyn Store, seeds: &Seeds, options: &Options) -> anyhow::Result<()> {
    if seeds.is_empty() {
        return Ok(());
    }
    let loaded = seeds
        .iter()
        .map(|(org, paths)| Ok((org, format::load(paths, options)?)));
    let loaded = loaded.collect::<anyhow::Result<Vec<_>>>()?;
    let orgs = loaded.iter().map(|(org, loaded)| {
        (
            Position {
                revision: 1,
                ..beginning(org)
            },
            &loaded.tables,
        )
    });
    if !store
        .seed(&orgs.collect::<Vec<_>>())
        .context("cannot seed the store")?
    {
        tracing::info!("the store has been filled meanwhile, so --from is left out");
        return Ok(());
    }
    for (org, loaded) in loaded {
        loaded
            .warnings
            .iter()
            .for_each(|warning| tracing::warn!(org, "{warning}"));
        tracing::info!(
            org,
            files = loaded.files.len(),
            records = loaded.tables.total(),
            "seeded the store"
        );
    }
    Ok(())
}
