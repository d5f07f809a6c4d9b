//! Feeds an org from files, and again whenever they change.

use std::path::PathBuf;
use std::sync::Arc;

use crate::org::Org;

/// Loads the org once, then keeps it current from a thread of its own.
pub fn feed(org: Arc<Org>, paths: Vec<PathBuf>) -> anyhow::Result<()> {
    anyhow::bail!("cannot load the org {:?} from {paths:?}: there is no file reader yet", org.name())
}
