//! Reads every file into its own rows, several at a time.

mod archive;
mod content;
mod input;
mod sharing;
mod unopened;

use std::cmp::Reverse;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering};
use std::thread;

pub use content::read_content;
use foldhash::HashSet;
use input::Input;

use super::error::{LoadError, Result};
use super::files::{FileType, discover, file_name};
use super::manifest::{MANIFEST, Manifest, mismatch};
use super::options::Options;
use super::rows::FileRows;
use super::text::Text;
use super::warnings::Warnings;
use crate::model::Kind;

const MAX_THREADS: usize = 8;
/// Below this many bytes, starting threads costs more than it saves.
const PARALLEL_SIZE: u64 = 1 << 20;

/// The results are in the order of the paths, and of the files under each.
pub fn read_paths(
    paths: &[PathBuf],
    options: &Options,
    warnings: &mut Warnings,
) -> Result<Vec<FileRows>> {
    let (mut inputs, mut seen, mut groups) = (Vec::new(), HashSet::default(), Vec::new());
    for path in paths {
        let (first, mut repeats) = (inputs.len(), false);
        for source in discover(path, warnings)? {
            if !seen.insert(source.real_path.clone()) {
                repeats = true;
            } else if source.found.file_type == FileType::Zip {
                inputs.extend(archive::entries(&source, warnings)?);
            } else {
                inputs.push(Input::from(source));
            }
        }
        groups.extend((!repeats).then_some((path, first..inputs.len())));
    }
    unopened::check(&inputs)?;
    apply_manifests(&mut inputs)?;
    let files = read_all(&inputs, options)?;
    if options
        .base
        .as_ref()
        .is_none_or(|base| base.len(Kind::User) == 0)
    {
        unopened::check_hints(&inputs, &files)?;
    }
    match groups.into_iter().find(|(_, range)| {
        !files
            .get(range.clone())
            .unwrap_or_default()
            .iter()
            .any(|s| s.is_data)
    }) {
        Some((path, _)) => Err(no_data().in_file(&path.to_string_lossy())),
        None => Ok(files),
    }
}

fn no_data() -> LoadError {
    LoadError::new("holds no permission data")
        .help("give CSV or JSON exports, a Salesforce project, or YAML with `users` and `sets`; see docs/input.md")
}

/// Tells the files of our own exports how many rows they must have.
fn apply_manifests(inputs: &mut [Input]) -> Result<()> {
    let mut listed = Vec::new();
    for input in inputs
        .iter()
        .filter(|input| file_name(&input.found.path) == MANIFEST)
    {
        let manifest = input.read(&|_| {}, |source| {
            Manifest::parse(&Text::open(source, None)?.whole()?)
        })?;
        let folder = input.found.path.parent().unwrap_or(Path::new(""));
        listed.extend(
            manifest
                .files
                .into_iter()
                .map(|(file, rows)| (folder.join(file), rows)),
        );
    }
    for (path, rows) in listed {
        let missing =
            || mismatch("is missing from the export".into()).in_file(&path.to_string_lossy());
        inputs
            .iter_mut()
            .find(|input| input.found.path == path)
            .ok_or_else(missing)?
            .exported_rows = Some(rows);
    }
    Ok(())
}

fn read_all(inputs: &[Input], options: &Options) -> Result<Vec<FileRows>> {
    let total: u64 = inputs.iter().map(|input| input.size).sum();
    let mut queue: Vec<(usize, &Input)> = inputs.iter().enumerate().collect();
    queue.sort_by_key(|(_, input)| Reverse(input.size));
    let (next, done) = (AtomicUsize::new(0), AtomicU64::new(0));
    let report = |bytes: u64| {
        let done = done.fetch_add(bytes, Ordering::Relaxed) + bytes;
        options
            .progress
            .iter()
            .for_each(|progress| progress(done.min(total), total));
    };
    let work = || {
        let jobs = std::iter::from_fn(|| queue.get(next.fetch_add(1, Ordering::Relaxed)));
        let read = |input: &Input| {
            input.read(&report, |source| {
                read_content(source, &input.context(options))
            })
        };
        jobs.map(|(order, input)| (*order, read(input)))
            .collect::<Vec<_>>()
    };
    let cores = || thread::available_parallelism().map_or(1, usize::from);
    let threads = if total < PARALLEL_SIZE {
        1
    } else {
        cores().min(MAX_THREADS).min(inputs.len())
    };
    let mut results = thread::scope(|scope| {
        // Where no thread can be had, this one reads all.
        let helpers: Vec<_> = (1..threads)
            .filter_map(|_| thread::Builder::new().spawn_scoped(scope, work).ok())
            .collect();
        let mut results = work();
        for helper in helpers {
            results.extend(
                helper
                    .join()
                    .unwrap_or_else(|panic| std::panic::resume_unwind(panic)),
            );
        }
        results
    });
    report(total);
    results.sort_by_key(|(order, _)| *order);
    results.into_iter().map(|(_, result)| result).collect()
}
