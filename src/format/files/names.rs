//! What a file's name says about its content.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::format::name_hint::name_hint;
use crate::model::{Kind, name};

pub const FORCEIGNORE: &str = ".forceignore";
/// Folders whose files are code or test data, whatever they look like.
const SKIPPED_FOLDERS: &[&str] = &[
    "node_modules",
    "staticresources",
    "lwc",
    "aura",
    "__tests__",
    "__MACOSX",
];
/// The suffixes of the metadata that holds permissions, and then of that which only names things.
const GRANTING_SUFFIXES: &[&str] = &[
    "permissionset",
    "profile",
    "permissionsetgroup",
    "mutingpermissionset",
];
const NAMING_SUFFIXES: &[&str] = &["object", "field", "customPermission"];
/// The suffixes of the metadata that configures sharing, and the type of record in each.
const SHARING_SUFFIXES: &[(&str, Kind)] = &[
    ("role", Kind::UserRole),
    ("territory2", Kind::Territory2),
    ("group", Kind::Group),
    ("queue", Kind::Group),
    ("recordType", Kind::RecordType),
    ("rule", Kind::RestrictionRule),
    ("sharingRules", Kind::SharingRule),
    ("sharingOwnerRule", Kind::SharingRule),
    ("sharingCriteriaRule", Kind::SharingRule),
    ("sharingGuestRule", Kind::SharingRule),
    ("sharingTerritoryRule", Kind::SharingRule),
];
const CSV_SUFFIXES: &[&str] = &["csv", "tsv", "tab", "psv"];
const JSON_SUFFIXES: &[&str] = &["json", "jsonl", "ndjson"];

/// The type of file that a name stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FileType {
    Csv,
    Json,
    Yaml,
    /// A set, profile, group or muting set.
    Permissions,
    /// Other metadata that is of use.
    Metadata,
    /// Metadata that concerns sharing alone, with records of this type.
    Sharing(Kind),
    Zip,
    Workbook,
    /// A table that is packed with something other than gzip or zip.
    Compressed,
    /// The name does not say, so the content must.
    Unknown,
}

/// A Salesforce project. A folder or archive without a project file counts as one too.
#[derive(Debug, PartialEq, Eq)]
pub struct Project {
    pub root: PathBuf,
    /// Empty if it has none.
    pub namespace: String,
}

/// A file to read, on disk or in an archive.
#[derive(Clone, Debug)]
pub struct FoundFile {
    /// As the user would write it.
    pub path: PathBuf,
    pub file_type: FileType,
    /// The folder of the decomposed set that it belongs to.
    pub set_folder: Option<PathBuf>,
    /// The folder of the profile that it is a part of.
    pub profile_folder: Option<PathBuf>,
    /// `None` for a file that was named by itself.
    pub project: Option<Arc<Project>>,
}

impl FoundFile {
    pub fn new(path: PathBuf) -> Self {
        Self {
            file_type: file_type(&path).unwrap_or(FileType::Unknown),
            path,
            set_folder: None,
            profile_folder: None,
            project: None,
        }
    }

    pub fn is_metadata(&self) -> bool {
        matches!(
            self.file_type,
            FileType::Permissions | FileType::Metadata | FileType::Sharing(_)
        )
    }

    /// Whether its name is that of one of our tables, inside whatever packs it. A compressed file is some table
    /// already, so a hint is enough. A workbook may be "User guide.xlsx".
    pub fn is_named_as_table(&self) -> bool {
        let unpacked = self.path.with_extension("");
        match self.file_type {
            FileType::Compressed => name_hint(file_name(&unpacked)).is_some(),
            FileType::Zip => names_a_type(file_name(&unpacked)),
            _ => names_a_type(file_name(&without_gz(&self.path))),
        }
    }
}

pub fn file_name(path: &Path) -> &str {
    path.file_name()
        .and_then(|name| name.to_str())
        .unwrap_or_default()
}

/// The path that a gzip file would have once unpacked. Any other path stays as it is.
pub fn without_gz(path: &Path) -> PathBuf {
    match name::strip_suffix(file_name(path), ".gz") {
        Some(unpacked) => path.with_file_name(unpacked),
        None => path.to_owned(),
    }
}

/// `None` for a file that is not worth opening.
pub fn file_type(path: &Path) -> Option<FileType> {
    let file = file_name(path);
    let source_suffix = name::strip_suffix(file, "-meta.xml");
    let Some((stem, suffix)) = source_suffix.unwrap_or(file).rsplit_once('.') else {
        return Some(FileType::Unknown);
    };
    let among = |suffixes: &[&str]| {
        suffixes
            .iter()
            .any(|other| other.eq_ignore_ascii_case(suffix))
    };
    let sharing = SHARING_SUFFIXES
        .iter()
        .find(|(known, _)| name::same(known, suffix));
    if let Some((_, kind)) = sharing {
        return Some(FileType::Sharing(*kind));
    }
    match suffix.to_ascii_lowercase().as_str() {
        _ if among(GRANTING_SUFFIXES) => Some(FileType::Permissions),
        _ if among(NAMING_SUFFIXES) => Some(FileType::Metadata),
        _ if source_suffix.is_some() => None,
        // This is the metadata of a tab, and not tab-separated values.
        "tab" if path.parent().map(file_name) == Some("tabs") => None,
        _ if among(CSV_SUFFIXES) => Some(FileType::Csv),
        _ if among(JSON_SUFFIXES) => Some(FileType::Json),
        "yaml" | "yml" => Some(FileType::Yaml),
        "zip" => Some(FileType::Zip),
        "xlsx" | "xlsm" | "xlsb" | "xls" | "ods" | "numbers" => Some(FileType::Workbook),
        "gz" => match file_type(Path::new(stem)) {
            Some(FileType::Unknown) if !is_table(stem) => None,
            Some(FileType::Zip | FileType::Compressed) => {
                is_table(stem).then_some(FileType::Compressed)
            }
            Some(FileType::Permissions | FileType::Metadata | FileType::Sharing(_)) => None,
            unpacked => unpacked,
        },
        "bz2" | "xz" | "zst" | "lz4" | "7z" | "rar" | "tar" | "tgz" => {
            is_table(stem).then_some(FileType::Compressed)
        }
        "txt" | "xml" => Some(FileType::Unknown),
        _ => None,
    }
}

/// Whether the file that a compressed one unpacks to would be a table.
fn is_table(file: &str) -> bool {
    let suffix = file
        .rsplit_once('.')
        .map_or("", |(_, suffix)| suffix)
        .to_ascii_lowercase();
    let among = |suffixes: &[&str]| suffixes.contains(&suffix.as_str());
    among(CSV_SUFFIXES)
        || among(JSON_SUFFIXES)
        || (among(&["", "txt", "yaml", "yml", "tar"]) && names_a_type(file))
}

fn names_a_type(file: &str) -> bool {
    name_hint(file).is_some_and(|hint| hint.is_exact)
}

/// Hidden files other than `.forceignore`, editors' lock files, and folders of code.
pub fn is_skipped(name: &str) -> bool {
    (name.starts_with('.') && name != FORCEIGNORE)
        || name.starts_with("~$")
        || SKIPPED_FOLDERS.contains(&name)
}
