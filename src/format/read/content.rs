//! Tells a file's format from its content, and hands it to that format's reader.

use std::io::Read;

use super::{sharing, unopened};
use crate::format::console::is_cli_message;
use crate::format::context::FileContext;
use crate::format::error::{LoadError, Result};
use crate::format::files::{FileType, FoundFile, file_name};
use crate::format::manifest::MANIFEST;
use crate::format::rows::FileRows;
use crate::format::text::Text;
use crate::format::warnings::{Topic, Warnings};
use crate::format::{csv, json, xml, yaml};

const GUESSED_ENCODING: Topic = Topic::warning(
    "a file is not UTF-8, so it is read as windows-1252",
    "save it as UTF-8, or pass --encoding",
);

pub fn read_content(source: &mut dyn Read, context: &FileContext<'_>) -> Result<FileRows> {
    let FoundFile {
        path,
        file_type,
        set_folder,
    } = context.found;
    let mut file = FileRows::new(&path.to_string_lossy());
    file.folder = set_folder
        .as_ref()
        .map(|folder| folder.to_string_lossy().into_owned());
    file.is_export = context.exported_rows.is_some();
    if let Some((topic, _)) = unopened::kind(*file_type) {
        file.warn(topic, 0, String::new);
    } else if file_name(path) != MANIFEST {
        match read_text(source, &mut file, context) {
            Err(_) if !file.is_data && context.may_be_anything() => {
                file.warnings = Warnings::default();
            }
            Err(error) => return sharing::set_aside(error, &file, context),
            Ok(()) => {}
        }
    }
    Ok(file)
}

fn read_text(source: &mut dyn Read, file: &mut FileRows, context: &FileContext<'_>) -> Result<()> {
    let mut text = Text::open(source, context.options.encoding)?;
    let (head, file_type) = (text.head(), context.found.file_type);
    if head.starts_with("PK\u{3}\u{4}") {
        return Err(LoadError::new("is a zip archive or a workbook")
            .help("end its name in .zip, or save it as CSV"));
    }
    let mut lines = head.split_inclusive(['\n', '\r']);
    let chatter = lines
        .by_ref()
        .take_while(|line| line.trim().is_empty() || is_cli_message(line).unwrap_or(true));
    let start = head
        .get(chatter.map(str::len).sum::<usize>()..)
        .unwrap_or_default()
        .trim_start();
    let is_array = start
        .strip_prefix('[')
        .is_some_and(|rest| rest.trim_start().starts_with(['{', ']']));
    match file_type {
        FileType::Permissions | FileType::Metadata | FileType::Sharing(_) => {
            xml::read(&text.whole()?, file, context)
        }
        FileType::Yaml if !context.is_named => {
            yaml::read_if_ours(&text.whole()?, file, context.options)
        }
        FileType::Yaml => yaml::read(&text.whole()?, file, context.options),
        _ if start.starts_with('<') && file_type == FileType::Unknown => {
            xml::read(&text.whole()?, file, context)
        }
        _ if start.starts_with('{') || is_array => json::read(&mut text, file, context),
        FileType::Json if start.is_empty() || start.starts_with('[') => {
            json::read(&mut text, file, context)
        }
        FileType::Unknown if yaml::looks_like_ours(head) => {
            yaml::read_if_ours(&text.whole()?, file, context.options)
        }
        FileType::Json | FileType::Unknown if json::is_buried(head) => {
            file.is_data = true;
            Err(
                LoadError::new("has other text or colour codes before its JSON")
                    .help("save the JSON alone; if it is not needed, move it out of the folder"),
            )
        }
        _ => csv::read(&mut text, file, context),
    }?;
    if let Some(line) = text.guessed_on.filter(|_| file.is_data) {
        file.warn(GUESSED_ENCODING, line, String::new);
    }
    Ok(())
}
