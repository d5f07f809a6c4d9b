//! A zip archive, read as the folder that it would unpack to.

use std::io::{self, Cursor};
use std::path::{Path, PathBuf};

use foldhash::HashMap;

use super::input::{Archive, Input, Location, damaged};
use crate::format::error::{LoadError, Result};
use crate::format::files::{DiskFile, Project, arrange, is_skipped, read_project};
use crate::format::limits::{MAX_UNPACKED_SIZE, MAX_ZIP_SIZE, in_mib};
use crate::format::warnings::Warnings;

fn too_large(what: &str, limit: u64) -> LoadError {
    LoadError::new(format!("{what} more than {}", in_mib(limit)))
        .help("unpack it, and pass the folder")
}

pub fn entries(source: &DiskFile, warnings: &mut Warnings) -> Result<Vec<Input>> {
    list(source, warnings).map_err(|error| error.in_file(&source.found.path.to_string_lossy()))
}

fn list(source: &DiskFile, warnings: &mut Warnings) -> Result<Vec<Input>> {
    if source.metadata.len() > MAX_ZIP_SIZE {
        return Err(too_large("holds", MAX_ZIP_SIZE));
    }
    let archive = Archive::new(Cursor::new(std::fs::read(&source.real_path)?.into()))
        .map_err(|error| damaged(&error))?;
    if archive.has_duplicate_names() {
        return Err(damaged(&"it holds two files with one name"));
    }
    let mut places: HashMap<PathBuf, (usize, u64)> = HashMap::default();
    for index in 0..archive.len() {
        let entry = archive
            .by_index_data(index)
            .map_err(|error| damaged(&error))?;
        let name = entry.name().map_err(|error| damaged(&error))?;
        let parts: Vec<&str> = name
            .split(['/', '\\'])
            .filter(|part| !["", "."].contains(part))
            .collect();
        if entry.is_file() && !parts.iter().any(|part| is_skipped(part)) {
            places.insert(
                source.found.path.join(parts.join("/")),
                (index, entry.size()),
            );
        }
    }
    let mut paths: Vec<PathBuf> = places.keys().cloned().collect();
    paths.sort();
    let mut read = |path: &Path| {
        let (index, _) = places.get(path).ok_or(io::ErrorKind::NotFound)?;
        read_project(archive.clone().by_index(*index)?)
    };
    let top = Project {
        root: source.found.path.clone(),
        namespace: String::new(),
    };
    let mut inputs = Vec::new();
    for found in arrange(top, paths, &mut read, warnings)? {
        if let Some((index, size)) = places.get(&found.path).copied() {
            let location = Location::Archive(archive.clone(), index);
            inputs.push(Input {
                found,
                size,
                is_named: false,
                exported_rows: None,
                location,
            });
        }
    }
    let sizes = inputs.iter().map(|input| input.size);
    if sizes.fold(0, u64::saturating_add) > MAX_UNPACKED_SIZE {
        return Err(too_large("unpacks to", MAX_UNPACKED_SIZE));
    }
    Ok(inputs)
}
