//! Keeps an org's file for a while after another history has taken its place, since it may be the last copy.
//!
//! The kept files are in a folder that is itself a cache, so a server can start from it.

use std::fs::{self, File};
use std::io;
use std::path::Path;
use std::time::{Duration, SystemTime};

const FOLDER: &str = "replaced";
/// Long enough for a weekend.
const KEPT_FOR: Duration = Duration::from_secs(3 * 24 * 60 * 60);

/// Call it before the file is replaced or removed. A failure must not keep the cache from following its org.
pub fn keep(path: &Path) {
    match try_keep(path) {
        Err(error) if error.kind() != io::ErrorKind::NotFound => {
            tracing::warn!(path = %path.display(), "cannot keep the replaced cache: {error}");
        }
        _ => {}
    }
}

fn try_keep(path: &Path) -> io::Result<()> {
    let folder = path.with_file_name(FOLDER);
    let kept = folder.join(path.file_name().unwrap_or_default());
    let length = fs::metadata(path)?.len();
    let kept_length = fs::metadata(&kept).map_or(0, |kept| kept.len());
    // A hub that comes back empty twice must not push out the records that it replaced the first time.
    if length <= kept_length / 2 {
        return Ok(());
    }
    fs::create_dir_all(&folder)?;
    let draft = folder.join("draft");
    drop(fs::remove_file(&draft));
    if fs::hard_link(path, &draft).is_err() {
        fs::copy(path, &draft)?;
    }
    File::open(&draft)?.set_modified(SystemTime::now())?;
    fs::rename(&draft, &kept)?;
    tracing::info!(path = %kept.display(), "keeping the replaced cache for three days");
    Ok(())
}

pub fn remove_expired(cache: &Path) {
    let Ok(entries) = fs::read_dir(cache.join(FOLDER)) else {
        return;
    };
    for entry in entries.flatten() {
        let modified = entry.metadata().and_then(|metadata| metadata.modified());
        if modified.is_ok_and(|time| time.elapsed().is_ok_and(|age| age > KEPT_FOR)) {
            // After a failure, the next round tries again.
            drop(fs::remove_file(entry.path()));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_kept_file_yields_to_no_far_smaller_one_and_expires() {
        let cache = tempfile::TempDir::new().unwrap();
        let path = cache.path().join("default.cache");
        let kept = cache.path().join("replaced/default.cache");
        for content in ["the first records", "the later records", "none"] {
            fs::write(&path, content).unwrap();
            keep(&path);
            fs::remove_file(&path).unwrap();
        }
        remove_expired(cache.path());
        assert_eq!(fs::read_to_string(&kept).unwrap(), "the later records");
        let long_ago = SystemTime::now() - KEPT_FOR * 2;
        File::open(&kept).unwrap().set_modified(long_ago).unwrap();
        remove_expired(cache.path());
        assert!(!kept.exists());
    }
}
