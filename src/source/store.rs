//! Feeds orgs from a store, which files can seed while it is empty.

mod flags;
mod shared;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::Context;
pub use flags::Flags;

use super::start_counter;
use crate::format::{self, Options};
use crate::org::{DEFAULT_ORG, Orgs, beginning};
use crate::store::{Embedded, Position, Store, StoreError};
use crate::supervisor;
use crate::tables::Tables;

/// How often the embedded store's file is looked for.
const CHECK_INTERVAL: Duration = Duration::from_millis(500);
/// For how long one look vouches for the orgs.
const CHECK_LEASE: Duration = Duration::from_millis(1_500);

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
    let checked = store.clone();
    let served = orgs.clone();
    supervisor::spawn("store", move || keep_checking(&checked, &served))?;
    match fill_and_serve(orgs, store, seeds, options) {
        Err(error) if error.is::<StoreError>() => return Err(error.context(cannot_open())),
        other => other?,
    }
    tracing::info!(path = %place.display(), orgs = orgs.all().len(), "opened the store");
    Ok(())
}

/// Vouches for the orgs for as long as the file that this process has open is the one at the store's path.
fn keep_checking(store: &Embedded, orgs: &Orgs) {
    metrics::describe_gauge!(
        "grantd_store_displaced",
        "1 while the store's file is deleted or replaced, and writes are refused."
    );
    let displaced = metrics::gauge!("grantd_store_displaced");
    let mut was_in_place = true;
    loop {
        let now = Instant::now();
        let result = store.check_is_in_place();
        for org in orgs.all() {
            match result {
                Ok(()) => org.confirm(now + CHECK_LEASE),
                Err(_) => org.lose_contact(),
            }
        }
        match &result {
            Ok(()) if !was_in_place => tracing::info!("the store's file is back"),
            Err(error) if was_in_place => tracing::error!("{error}"),
            _ => {}
        }
        was_in_place = result.is_ok();
        displaced.set(u8::from(!was_in_place));
        supervisor::sleep(CHECK_INTERVAL);
    }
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
    Ok(orgs.open_store(store)?)
}

/// Reads every file first and stores all orgs at once, so that a mistake or a crash leaves the store empty.
fn seed(store: &dyn Store, seeds: &Seeds, options: &Options) -> anyhow::Result<()> {
    if seeds.is_empty() {
        return Ok(());
    }
    let mut loaded = Vec::new();
    for (org, paths) in seeds {
        loaded.push((org, format::load(paths, options)?));
    }
    let mut orgs = Vec::new();
    for (org, loaded) in &loaded {
        let first = Position {
            revision: 1,
            ..beginning(org)
        };
        orgs.push((first, &loaded.tables));
    }
    if !store.seed(&orgs).context("cannot seed the store")? {
        tracing::info!("the store has been filled meanwhile, so --from is left out");
        return Ok(());
    }
    for (org, loaded) in loaded {
        for warning in &loaded.warnings {
            tracing::warn!(org, "{warning}");
        }
        tracing::info!(
            org,
            files = loaded.files.len(),
            records = loaded.tables.total(),
            "seeded the store"
        );
    }
    Ok(())
}
