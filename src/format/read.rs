//! Reads every file into its own rows, several files at a time.

mod archive;
mod content;
mod gzip;
mod input;
mod sharing;
mod sheets;
mod unopened;

use std::cmp::Reverse;
use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering};
use std::thread;

pub use content::read_content;
use foldhash::HashSet;
#[cfg(test)]
pub use gzip::Unpacked;
use input::Input;

use super::error::{LoadError, Result};
use super::files::{FileType, discover, file_name, without_gz};
use super::manifest::{MANIFEST, Manifest, mismatch};
use super::options::Options;
use super::rows::FileRows;
use super::text::Text;
use super::warnings::{Topic, Warnings};
use crate::model::Kind;

const MAX_THREADS: usize = 8;
/// Below this many bytes, starting threads costs more than it saves.
const PARALLEL_SIZE: u64 = 1 << 20;

const DEAD_LINK: Topic = Topic::skipped(
    "a link leads nowhere, so it counts as a file that was removed",
    "repair the link, or remove it",
);
const SAVED_AS_CSV: Topic = Topic::skipped(
    "a workbook is skipped, since a CSV of the same name lies beside it",
    "remove the one that is out of date",
);
const UNPACKED: Topic = Topic::skipped(
    "a compressed file is skipped, since it lies unpacked beside it",
    "remove the one that is out of date",
);

/// The results are in the order of the paths, and of the files under each.
pub fn read_paths(
    paths: &[PathBuf],
    options: &Options,
    warnings: &mut Warnings,
) -> Result<Vec<FileRows>> {
    let mut inputs = Vec::new();
    let mut seen = HashSet::default();
    // Each path that must hold permission data, with the positions of its inputs.
    let mut required = Vec::new();
    for path in paths {
        let listing = discover(path, warnings)?;
        // A reload must go on, and it keeps the limits of a table that has gone.
        if options.previous.is_none() {
            listing.refuse_dead_links()?;
        }
        for link in &listing.dead_links {
            warnings.add(DEAD_LINK, &link.to_string_lossy(), 0, String::new);
        }
        let mut of_path = Vec::new();
        let mut repeats_a_file = false;
        for file in listing.files {
            if !seen.insert(file.real_path.clone()) {
                repeats_a_file = true;
            } else if file.found.file_type == FileType::Zip {
                of_path.extend(archive::entries(&file, warnings)?);
            } else {
                of_path.push(Input::from(file));
            }
        }
        drop_copies(&mut of_path, warnings);
        if !repeats_a_file {
            required.push((path, inputs.len()..inputs.len() + of_path.len()));
        }
        inputs.extend(of_path);
    }
    apply_manifests(&mut inputs)?;
    let by_input = read_all(&inputs, options)?;
    let without_data = required.into_iter().find(|(_, positions)| {
        let of_path = by_input.get(positions.clone()).unwrap_or_default();
        !of_path.iter().flatten().any(|file| file.is_data)
    });
    let files: Vec<FileRows> = by_input.into_iter().flatten().collect();
    if options
        .base
        .as_ref()
        .is_none_or(|base| base.len(Kind::User) == 0)
    {
        unopened::check_hints(&files)?;
    }
    match without_data {
        Some((path, _)) => Err(no_data().in_file(&path.to_string_lossy())),
        None => Ok(files),
    }
}

fn no_data() -> LoadError {
    LoadError::new("holds no permission data")
        .help("give CSV or JSON exports, a Salesforce project, or YAML with `users` and `sets`; see docs/input.md")
}

/// Of two forms of one table, the one that is harder to edit is probably the older.
fn drop_copies(inputs: &mut Vec<Input>, warnings: &mut Warnings) {
    let mut paths = HashSet::default();
    let mut csv_stems = HashSet::default();
    for Input { found, .. } in inputs.iter() {
        paths.insert(found.path.clone());
        if found.file_type == FileType::Csv {
            csv_stems.insert(without_gz(&found.path).with_extension(""));
        }
    }
    inputs.retain(|Input { found, .. }| {
        let unpacked = without_gz(&found.path);
        let topic = if unpacked != found.path && paths.contains(&unpacked) {
            UNPACKED
        } else if found.file_type == FileType::Workbook
            && csv_stems.contains(&unpacked.with_extension(""))
        {
            SAVED_AS_CSV
        } else {
            return true;
        };
        warnings.add(topic, &found.path.to_string_lossy(), 0, String::new);
        false
    });
}

/// Tells the files of our own exports how many rows they must have.
fn apply_manifests(inputs: &mut [Input]) -> Result<()> {
    let mut listed = Vec::new();
    for input in inputs.iter() {
        if file_name(&input.found.path) != MANIFEST {
            continue;
        }
        let manifest = input.read(&|_| {}, |source| {
            Manifest::parse(&Text::open(source, None)?.whole()?)
        })?;
        let folder = input.found.path.parent().unwrap_or(Path::new(""));
        for (file, rows) in manifest.files {
            listed.push((folder.join(file), rows));
        }
    }
    for (path, rows) in listed {
        let Some(input) = inputs
            .iter_mut()
            .find(|input| without_gz(&input.found.path) == path)
        else {
            let error = mismatch("is missing from the export".into());
            return Err(error.in_file(&path.to_string_lossy()));
        };
        input.exported_rows = Some(rows);
    }
    Ok(())
}

/// For each input, its rows or those of its sheets.
fn read_all(inputs: &[Input], options: &Options) -> Result<Vec<Vec<FileRows>>> {
    let total: u64 = inputs.iter().map(|input| input.size).sum();
    // The largest go first, so that the threads finish at about the same time.
    let mut queue: Vec<(usize, &Input)> = inputs.iter().enumerate().collect();
    queue.sort_by_key(|(_, input)| Reverse(input.size));
    let next = AtomicUsize::new(0);
    let done = AtomicU64::new(0);
    let report = |bytes: u64| {
        let done = done.fetch_add(bytes, Ordering::Relaxed) + bytes;
        if let Some(progress) = &options.progress {
            progress(done.min(total), total);
        }
    };
    let work = || {
        let mut results = Vec::new();
        while let Some((position, input)) = queue.get(next.fetch_add(1, Ordering::Relaxed)) {
            let read = |source: &mut dyn Read| read_content(source, &input.context(options));
            results.push((*position, input.read(&report, read)));
        }
        results
    };
    let mut threads = 1;
    if total >= PARALLEL_SIZE {
        let cores = thread::available_parallelism().map_or(1, usize::from);
        threads = cores.min(MAX_THREADS).min(inputs.len());
    }
    let mut results = thread::scope(|scope| {
        // If no thread can be started, this one reads everything.
        let workers: Vec<_> = (1..threads)
            .filter_map(|_| thread::Builder::new().spawn_scoped(scope, work).ok())
            .collect();
        let mut results = work();
        for worker in workers {
            match worker.join() {
                Ok(more) => results.extend(more),
                Err(panic) => std::panic::resume_unwind(panic),
            }
        }
        results
    });
    report(total);
    results.sort_by_key(|(position, _)| *position);
    results.into_iter().map(|(_, result)| result).collect()
}
