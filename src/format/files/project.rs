//! Picks and orders a folder's or an archive's files, as a Salesforce project's layout asks.

use std::io::{self, Read};
use std::path::{Component, Path, PathBuf};

use foldhash::HashSet;
use serde::Deserialize;

use super::{FileType, FoundFile, file_name, file_type, unreadable};
use crate::format::error::{LoadError, Result, quoted};
use crate::format::limits::{MAX_DOCUMENT_SIZE, in_mib};
use crate::format::warnings::{Topic, Warnings};
use crate::model::name;

const PROJECT_FILE: &str = "sfdx-project.json";
const HEAD_SUFFIX: &str = ".permissionset-meta.xml";
const PART_MARKS: [&str; 4] = [
    ".objectSettings-",
    ".objectPermission-",
    ".fieldPermission-",
    ".userPermission-",
];

const LEFT_OUT: Topic = Topic::warning(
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
const HEADLESS_PART: Topic = Topic::warning(
    "a part of a decomposed set has no head file, so it gives nothing",
    "add NAME/NAME.permissionset-meta.xml",
);

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Project {
    #[serde(default)]
    package_directories: Vec<Package>,
}

#[derive(Deserialize)]
struct Package {
    path: String,
}

/// Keeps those of the sorted `paths` that are worth reading. `read` gives a project file's content.
pub fn arrange(
    paths: Vec<PathBuf>,
    read: &mut dyn FnMut(&Path) -> io::Result<Vec<u8>>,
    warnings: &mut Warnings,
) -> Result<Vec<FoundFile>> {
    let (mut projects, paths): (Vec<_>, Vec<_>) = paths
        .into_iter()
        .partition(|path| file_name(path) == PROJECT_FILE);
    let mut files = classify(paths, warnings);
    projects.sort_by_key(|path| path.components().count());
    let mut roots: Vec<&Path> = Vec::new();
    for project in &projects {
        let root = project.parent().unwrap_or(project);
        if !roots.iter().any(|outer| root.starts_with(outer)) {
            roots.push(root);
            let content = read(project).map_err(|error| unreadable(project, &error))?;
            let packages =
                packages(&content).map_err(|error| error.in_file(&project.to_string_lossy()))?;
            let first = files
                .iter()
                .position(|file| file.path.starts_with(root))
                .unwrap_or_default();
            let inside = files
                .extract_if(.., |file| file.path.starts_with(root))
                .collect();
            files.splice(
                first..first,
                by_package(project, &packages, inside, warnings),
            );
        }
    }
    Ok(files)
}

/// All of a project file, within the limit.
pub fn read_project(source: impl Read) -> io::Result<Vec<u8>> {
    let mut content = Vec::new();
    if source
        .take(MAX_DOCUMENT_SIZE + 1)
        .read_to_end(&mut content)? as u64
        > MAX_DOCUMENT_SIZE
    {
        return Err(io::Error::new(
            io::ErrorKind::FileTooLarge,
            format!("it is larger than {}", in_mib(MAX_DOCUMENT_SIZE)),
        ));
    }
    Ok(content)
}

/// Whether it is the head file of a decomposed set, in the folder that bears its name.
pub fn is_head(path: &Path) -> bool {
    let stem = name::strip_suffix(file_name(path), HEAD_SUFFIX);
    stem.zip(path.parent())
        .is_some_and(|(stem, folder)| name::same(stem, file_name(folder)))
}

fn classify(paths: Vec<PathBuf>, warnings: &mut Warnings) -> Vec<FoundFile> {
    let set_folders: HashSet<PathBuf> = paths
        .iter()
        .filter(|path| is_head(path))
        .filter_map(|path| Some(path.parent()?.to_owned()))
        .collect();
    let classify_one = |path: PathBuf| {
        let is_source = name::strip_suffix(file_name(&path), "-meta.xml").is_some();
        if is_source && (is_head(&path) || file_type(&path) != Some(FileType::Permissions)) {
            if let Some(folder) = path
                .ancestors()
                .take(3)
                .find(|folder| set_folders.contains(*folder))
            {
                return Some(FoundFile {
                    set_folder: Some(folder.to_owned()),
                    file_type: FileType::Permissions,
                    path,
                });
            }
            let is_in_sets = path
                .ancestors()
                .skip(2)
                .take(2)
                .any(|folder| file_name(folder) == "permissionsets");
            if is_in_sets
                || PART_MARKS
                    .iter()
                    .any(|mark| file_name(&path).contains(mark))
            {
                warnings.add(HEADLESS_PART, &path.to_string_lossy(), 0, String::new);
                return None;
            }
        }
        file_type(&path).map(|_| FoundFile::new(path))
    };
    paths.into_iter().filter_map(classify_one).collect()
}

fn packages(content: &[u8]) -> Result<Vec<Package>> {
    let (text, ..) = encoding_rs::UTF_8.decode(content);
    let project: Project = serde_json::from_str(&text).map_err(|error| {
        LoadError::new(format!("invalid project file: {error}"))
            .help("repair it, or pass a package directory as --from")
    })?;
    Ok(project.package_directories)
}

/// The package directories in their order, then the tables and YAML that lie beside the project file.
fn by_package(
    project: &Path,
    packages: &[Package],
    mut files: Vec<FoundFile>,
    warnings: &mut Warnings,
) -> Vec<FoundFile> {
    let (root, shown) = (
        project.parent().unwrap_or(project),
        project.to_string_lossy(),
    );
    let folder = |package: &Package| {
        let path = package.path.replace('\\', "/");
        root.join(
            Path::new(&path)
                .components()
                .filter(|part| *part != Component::CurDir)
                .collect::<PathBuf>(),
        )
    };
    let folders: Vec<PathBuf> = packages.iter().map(folder).collect();
    for (package, folder) in packages.iter().zip(&folders) {
        if !files.iter().any(|file| file.path.starts_with(folder)) {
            warnings.add(MISSING_PACKAGE, &shown, 0, || quoted(&package.path));
        }
    }
    let package_of = |file: &FoundFile| {
        folders
            .iter()
            .position(|folder| file.path.starts_with(folder))
    };
    let grants = |file: &&FoundFile| file.file_type == FileType::Permissions;
    if files
        .iter()
        .filter(grants)
        .all(|file| package_of(file).is_none())
    {
        if files.iter().any(|file| grants(&file)) {
            warnings.add(NO_PACKAGED_SETS, &shown, 0, String::new);
        }
        return files;
    }
    files.retain(|file| {
        let is_read = package_of(file).is_some() || file.path.parent() == Some(root);
        if !is_read
            && (matches!(file.file_type, FileType::Permissions | FileType::Csv)
                || file.is_named_as_table())
        {
            warnings.add(LEFT_OUT, &file.path.to_string_lossy(), 0, String::new);
        }
        is_read
    });
    files.sort_by_cached_key(|file| package_of(file).unwrap_or(usize::MAX));
    files
}
