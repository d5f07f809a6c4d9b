//! A made-up org, written as the Salesforce CLI exports one. A size and a seed always give the same bytes.

mod names;
mod sets;
mod sheet;
mod size;
mod users;

use std::path::Path;
use std::{fs, io};

use fastrand::Rng;
use sheet::Folder;
pub use size::Size;

/// Writes the org into `folder`, which must be new or empty.
pub fn write_org(size: Size, seed: u64, folder: &Path) -> io::Result<()> {
    fs::create_dir_all(folder)?;
    if fs::read_dir(folder)?.next().is_some() {
        return Err(io::Error::new(
            io::ErrorKind::DirectoryNotEmpty,
            "the folder is not empty",
        ));
    }
    // A table that happens to be as long as a cut-off export would be refused, so try one more user.
    for extra in 0.. {
        let (mut rng, out) = (
            Rng::with_seed(seed.wrapping_add(extra as u64)),
            Folder::new(folder),
        );
        let grantors = sets::write(&size, &mut rng, &out)?;
        users::write(size.users + extra, &grantors, &mut rng, &out)?;
        if !out.looks_cut_off() {
            break;
        }
    }
    Ok(())
}

/// A number below `count`, the low ones far more often: a few objects and sets are popular, and most are not.
fn popular(rng: &mut Rng, count: usize) -> usize {
    (rng.f64().powi(2) * count as f64) as usize
}

/// `wanted` different popular numbers below `count`, or all of them.
fn several(rng: &mut Rng, wanted: usize, count: usize) -> Vec<usize> {
    let mut chosen = Vec::with_capacity(wanted);
    while chosen.len() < wanted.min(count) {
        let number = popular(rng, count);
        if !chosen.contains(&number) {
            chosen.push(number);
        }
    }
    chosen
}

fn chance(rng: &mut Rng, share: f64) -> bool {
    rng.f64() < share
}
