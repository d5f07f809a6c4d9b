//! Finds the sets and profiles that are kept in several files.

use std::path::{Path, PathBuf};

use foldhash::HashSet;

use super::names::{FileType, FoundFile, file_name, file_type};
use crate::format::error::{LoadError, Result};
use crate::format::warnings::{Topic, Warnings};
use crate::model::name;

const HEAD_SUFFIX: &str = ".permissionset-meta.xml";
const PART_MARKS: [&str; 4] = [
    ".objectSettings-",
    ".objectPermission-",
    ".fieldPermission-",
    ".userPermission-",
];
/// How many folders may lie between a part and the folder of its set or profile.
const MAX_PART_DEPTH: usize = 3;

const HEADLESS_PART: Topic = Topic::skipped(
    "a part of a decomposed set has no head file, so it gives nothing",
    "add NAME/NAME.permissionset-meta.xml",
);

/// Whether it is the head file of a decomposed set, in the folder that bears its name.
pub fn is_head(path: &Path) -> bool {
    let stem = name::strip_suffix(file_name(path), HEAD_SUFFIX);
    stem.zip(path.parent())
        .is_some_and(|(stem, folder)| name::same(stem, file_name(folder)))
}

/// Keeps the files that are worth reading, and tells each part what it belongs to.
pub fn classify(paths: Vec<PathBuf>, warnings: &mut Warnings) -> Result<Vec<FoundFile>> {
    let set_folders: HashSet<PathBuf> = paths
        .iter()
        .filter(|path| is_head(path))
        .filter_map(|path| Some(path.parent()?.to_owned()))
        .collect();
    let mut files = Vec::new();
    for path in paths {
        let own_type = file_type(&path);
        let is_source = name::strip_suffix(file_name(&path), "-meta.xml").is_some();
        let is_xml = name::strip_suffix(file_name(&path), ".xml").is_some();
        let mut file = FoundFile::new(path);
        if !is_xml || (own_type == Some(FileType::Permissions) && !is_head(&file.path)) {
            if own_type.is_some() {
                files.push(file);
            }
            continue;
        }
        let set_folder = folders_above(&file.path).find(|folder| set_folders.contains(*folder));
        let has_mark = PART_MARKS
            .iter()
            .any(|mark| file_name(&file.path).contains(mark));
        if let Some(folder) = set_folder {
            file.set_folder = Some(folder.to_owned());
            file.file_type = FileType::Permissions;
        } else if let Some(folder) = folder_under(&file.path, "profiles")
            && (is_source || file.path.parent() != Some(folder))
        {
            file.profile_folder = Some(folder.to_owned());
            file.file_type = FileType::Permissions;
        } else if is_source && folder_under(&file.path, "mutingpermissionsets").is_some() {
            return Err(
                LoadError::new("is a part of a muting set, which cannot be read in parts")
                    .help("put the whole muting set in one file")
                    .in_file(&file.path.to_string_lossy()),
            );
        } else if let Some(folder) = folder_under(&file.path, "permissionsets")
            && (is_source || file.path.parent() != Some(folder))
        {
            warnings.add(HEADLESS_PART, &file.path.to_string_lossy(), 0, String::new);
            continue;
        } else if has_mark {
            warnings.add(HEADLESS_PART, &file.path.to_string_lossy(), 0, String::new);
            continue;
        } else if own_type.is_none() {
            continue;
        }
        files.push(file);
    }
    Ok(files)
}

fn folders_above(path: &Path) -> impl Iterator<Item = &Path> {
    path.ancestors().skip(1).take(MAX_PART_DEPTH)
}

/// The folder `NAME` of a file in `profiles/NAME/` or `profiles/decomposed/NAME/`, for example.
fn folder_under<'a>(path: &'a Path, type_folder: &str) -> Option<&'a Path> {
    folders_above(path).find(|folder| {
        let mut above = folder.ancestors().skip(1).map(file_name);
        above.find(|name| *name != "decomposed") == Some(type_folder)
    })
}
