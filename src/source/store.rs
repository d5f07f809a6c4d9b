//! Feeds orgs from a store, which files can seed while it is empty.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::Context;

use crate::format::{self, Options};
use crate::org::{DEFAULT_ORG, Orgs, beginning};
use crate::store::{Embedded, Position, Store};
use crate::tables::Tables;

/// The files of each org.
pub type Seeds = BTreeMap<String, Vec<PathBuf>>;

/// Returns once every org of the store is loaded. It blocks.
pub fn feed(orgs: &Orgs, path: &Path, seeds: &Seeds, options: &Options) -> anyhow::Result<()> {
    let cannot_open = || format!("cannot open the store {}", path.display());
    let store = Arc::new(Embedded::open(path).with_context(cannot_open)?);
    let stored = store.orgs().with_context(cannot_open)?;
    if stored.iter().all(|org| org.revision == 0) {
        seed(&*store, &stored, seeds, options)?;
    } else if !seeds.is_empty() {
        tracing::warn!("the store is filled already, so --from is left unread; `grantd import` loads files into it");
        for org in seeds.keys().filter(|org| !stored.iter().any(|stored| stored.org == **org)) {
            tracing::warn!(org, "--from names an org that the store does not have");
        }
    }
    orgs.serve_from(store).with_context(cannot_open)?;
    tracing::info!(path = %path.display(), orgs = orgs.all().len(), "opened the store");
    Ok(())
}

/// Reads every file before it stores anything, so that a mistake in one leaves the store empty.
fn seed(store: &dyn Store, stored: &[Position], seeds: &Seeds, options: &Options) -> anyhow::Result<()> {
    let loaded = seeds.iter().map(|(org, paths)| Ok((org, format::load(paths, options)?)));
    let loaded = loaded.collect::<anyhow::Result<Vec<_>>>()?;
    let existing = |org: &str| stored.iter().find(|stored| stored.org == org);
    if existing(DEFAULT_ORG).is_none() && !seeds.contains_key(DEFAULT_ORG) {
        store.create(&beginning(DEFAULT_ORG), &Tables::default()).context("cannot create the default org")?;
    }
    for (org, loaded) in loaded {
        loaded.warnings.iter().for_each(|warning| tracing::warn!(org, "{warning}"));
        let seeded = match existing(org) {
            Some(empty) => store.replace(empty, &loaded.tables),
            None => store.create(&Position { revision: 1, ..beginning(org) }, &loaded.tables),
        };
        seeded.with_context(|| format!("cannot seed the org {org:?}"))?;
        tracing::info!(org, files = loaded.files.len(), records = loaded.tables.total(), "seeded the store");
    }
    Ok(())
}
