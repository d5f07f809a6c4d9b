//! The flags of `serve` that say what feeds each org.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::org::{DEFAULT_ORG, Orgs};
use crate::source::files;

#[derive(clap::Args)]
#[group(id = "sources")]
pub struct Args {
    /// A file, folder or zip archive to serve, reloaded when it changes. NAME=PATH feeds the org NAME
    #[arg(long, env = "GRANTD_FROM", value_name = "[NAME=]PATH", value_delimiter = ',', num_args = 1.., required = true)]
    from: Vec<PathBuf>,
}

/// The paths of each org. A path that exists is never read as `NAME=PATH`.
pub fn paths_by_org(from: &[PathBuf]) -> BTreeMap<String, Vec<PathBuf>> {
    let mut orgs = BTreeMap::<_, Vec<_>>::new();
    for path in from {
        let named = path
            .to_str()
            .and_then(|text| text.split_once('='))
            .filter(|(name, _)| !name.contains('/') && !path.exists());
        let (name, path) = named.map_or((DEFAULT_ORG, path.as_path()), |(name, path)| (name, Path::new(path)));
        orgs.entry(name.to_owned()).or_default().push(path.to_owned());
    }
    orgs
}

impl Args {
    /// Returns once every org is loaded. Until then the server answers UNAVAILABLE. It blocks.
    pub fn start(&self, orgs: &Arc<Orgs>) -> anyhow::Result<()> {
        paths_by_org(&self.from).into_iter().try_for_each(|(name, paths)| files::feed(orgs.register(&name), paths))
    }
}
