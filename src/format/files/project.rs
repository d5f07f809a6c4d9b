//! Picks and orders a folder's or an archive's files, as a Salesforce project's layout asks.

use std::io::{self, Read};
use std::path::{Component, Path, PathBuf};
use std::sync::Arc;

use serde::Deserialize;

use super::forceignore::{self, ForceIgnore};
use super::names::{FORCEIGNORE, FileType, FoundFile, Project, file_name};
use super::parts::classify;
use super::unreadable;
use crate::format::error::{LoadError, Result, quoted};
use crate::format::limits::{MAX_DOCUMENT_SIZE, in_mib};
use crate::format::warnings::{Topic, Warnings};

pub const PROJECT_FILE: &str = "sfdx-project.json";

const LEFT_OUT: Topic = Topic::skipped(
    "a file outside the project's package directories is left out",
    "pass it or its folder as a further --from, or list the folder in sfdx-project.json",
);
const MISSING_PACKAGE: Topic = Topic::warning(
    "a package directory is missing, or holds nothing to read",
    "add it, or remove it from sfdx-project.json",
);
const NO_PACKAGED_SETS: Topic = Topic::warning(
    "the package directories hold no set or profile, so the whole project is read",
    "pass the folder that you mean as --from",
);

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct ProjectFile {
    #[serde(default)]
    package_directories: Vec<Package>,
    pub namespace: Option<String>,
}

#[derive(Deserialize)]
struct Package {
    path: String,
}

impl ProjectFile {
    pub fn parse(content: &[u8]) -> Result<Self> {
        let (text, ..) = encoding_rs::UTF_8.decode(content);
        serde_json::from_str(&text).map_err(|error| {
            LoadError::new(format!("invalid project file: {error}"))
                .help("repair it, or pass a package directory as --from")
        })
    }
}

/// Keeps those of the sorted `paths` that are worth reading. All of them lie in `top`, which counts
/// as one project apart from those inside it. `read` gives the content of a project's own files.
pub fn arrange(
    top: Project,
    mut paths: Vec<PathBuf>,
    read: &mut dyn FnMut(&Path) -> io::Result<Vec<u8>>,
    warnings: &mut Warnings,
) -> Result<Vec<FoundFile>> {
    let mut take_named = |name: &str| -> Vec<PathBuf> {
        paths
            .extract_if(.., |path| file_name(path) == name)
            .collect()
    };
    let mut project_files = take_named(PROJECT_FILE);
    let ignore_files = take_named(FORCEIGNORE);
    let mut read = |path: &Path| read(path).map_err(|error| unreadable(path, &error));

    let mut files = classify(paths, warnings)?;
    let top = Arc::new(top);
    for file in &mut files {
        file.project = Some(top.clone());
    }
    project_files.sort_by_key(|path| path.components().count());
    let mut roots: Vec<&Path> = Vec::new();
    for path in &project_files {
        let root = path.parent().unwrap_or(path);
        if roots.iter().any(|outer| root.starts_with(outer)) {
            continue;
        }
        roots.push(root);
        let stated = ProjectFile::parse(&read(path)?)
            .map_err(|error| error.in_file(&path.to_string_lossy()))?;
        let project = Arc::new(Project {
            root: root.to_owned(),
            namespace: stated.namespace.unwrap_or_default(),
        });
        let is_inside = |file: &FoundFile| file.path.starts_with(root);
        let first = files.iter().position(is_inside).unwrap_or_default();
        let mut inside: Vec<FoundFile> = files.extract_if(.., |file| is_inside(file)).collect();
        for file in &mut inside {
            file.project = Some(project.clone());
        }
        let ordered = by_package(path, &stated.package_directories, inside, warnings);
        files.splice(first..first, ordered);
    }

    let mut ignores = Vec::new();
    for path in &ignore_files {
        let folder = path.parent().unwrap_or(path);
        let ignore = ForceIgnore::parse(&read(path)?, folder, Path::new(""));
        ignores.push(ignore.map_err(|error| error.in_file(&path.to_string_lossy()))?);
    }
    forceignore::apply(&ignores, &mut files, warnings);
    Ok(files)
}

/// All of a project's own file, within the limit.
pub fn read_project(source: impl Read) -> io::Result<Vec<u8>> {
    let mut content = Vec::new();
    source
        .take(MAX_DOCUMENT_SIZE + 1)
        .read_to_end(&mut content)?;
    if content.len() as u64 > MAX_DOCUMENT_SIZE {
        let why = format!("it is larger than {}", in_mib(MAX_DOCUMENT_SIZE));
        return Err(io::Error::new(io::ErrorKind::FileTooLarge, why));
    }
    Ok(content)
}

/// The package directories in their order, then the tables and YAML that lie beside the project file.
fn by_package(
    project_file: &Path,
    packages: &[Package],
    mut files: Vec<FoundFile>,
    warnings: &mut Warnings,
) -> Vec<FoundFile> {
    let root = project_file.parent().unwrap_or(project_file);
    let shown = project_file.to_string_lossy();
    let mut folders = Vec::new();
    for package in packages {
        let path = PathBuf::from(package.path.replace('\\', "/"));
        let mut folder = root.to_owned();
        folder.extend(path.components().filter(|part| *part != Component::CurDir));
        if !files.iter().any(|file| file.path.starts_with(&folder)) {
            warnings.add(MISSING_PACKAGE, &shown, 0, || quoted(&package.path));
        }
        folders.push(folder);
    }
    let package_of = |file: &FoundFile| {
        folders
            .iter()
            .position(|folder| file.path.starts_with(folder))
    };
    let grants = |file: &FoundFile| file.file_type == FileType::Permissions;
    if !files
        .iter()
        .any(|file| grants(file) && package_of(file).is_some())
    {
        if files.iter().any(grants) {
            warnings.add(NO_PACKAGED_SETS, &shown, 0, String::new);
        }
        return files;
    }
    files.retain(|file| {
        let is_read = package_of(file).is_some() || file.path.parent() == Some(root);
        let is_table = matches!(file.file_type, FileType::Csv | FileType::Workbook);
        if !is_read && (grants(file) || is_table || file.is_named_as_table()) {
            warnings.add(LEFT_OUT, &file.path.to_string_lossy(), 0, String::new);
        }
        is_read
    });
    files.sort_by_cached_key(|file| package_of(file).unwrap_or(usize::MAX));
    files
}
