//! Tells a file's format from its content, and hands it to that format's reader.

use std::io::Read;

use super::unopened;
use crate::format::console::is_chatter;
use crate::format::error::{LoadError, Result};
use crate::format::files::{Found, Promise, file_name};
use crate::format::manifest::{MANIFEST, mismatch};
use crate::format::stage::Stage;
use crate::format::table::{NameHint, name_hint};
use crate::format::text::Text;
use crate::format::warnings::{Topic, Warnings};
use crate::format::{Options, csv, json, xml, yaml};
use crate::model::{Kind, name};

const GUESSED_ENCODING: Topic = Topic {
    message: "a file is not UTF-8, so it is read as windows-1252",
    help: "save it as UTF-8, or pass --encoding",
};

/// What is known about a file before it is read.
pub struct Context<'a> {
    pub found: &'a Found,
    /// In bytes, or zero where that is not known.
    pub size: u64,
    /// Whether the user named this very file.
    pub is_named: bool,
    /// How many rows it must have, where it is part of our own export.
    pub exported_rows: Option<usize>,
    /// The type of its records, where that need not be detected.
    pub kind: Option<Kind>,
    pub options: &'a Options,
}

impl Context<'_> {
    pub fn hint(&self) -> Option<NameHint> {
        name_hint(file_name(&self.found.path))
    }

    /// Whether the file must be permission data, so that failing to understand it is an error.
    pub fn must_be_data(&self) -> bool {
        self.is_named
            || (self.found.promise != Promise::Nothing
                && self.hint().is_some_and(|hint| hint.is_exact))
    }

    /// Whether nothing about its name suggests permission data, so that a fault in it is somebody else's.
    fn may_be_anything(&self) -> bool {
        // `login.xml` is more likely a web server's.
        let is_xml = name::strip_suffix(file_name(&self.found.path), ".xml").is_some();
        self.found.promise == Promise::Nothing
            && !self.is_named
            && (is_xml || self.hint().is_none())
    }

    pub fn check_rows(&self, rows: usize) -> Result<()> {
        match self.exported_rows.filter(|expected| *expected != rows) {
            Some(expected) => Err(mismatch(format!(
                "has {rows} rows where {expected} were exported"
            ))),
            None => Ok(()),
        }
    }
}

pub fn read_content(source: &mut dyn Read, context: &Context<'_>) -> Result<Stage> {
    let Found {
        path,
        promise,
        set_folder,
    } = context.found;
    let mut stage = Stage::new(&path.to_string_lossy());
    stage.folder = set_folder
        .as_ref()
        .map(|folder| folder.to_string_lossy().into_owned());
    stage.is_export = context.exported_rows.is_some();
    if let Some((topic, _)) = unopened::kind(*promise) {
        stage.warnings.add(topic, &stage.file, 0, String::new);
    } else if file_name(path) != MANIFEST {
        match read_text(source, &mut stage, context) {
            Err(_) if !stage.is_data && context.may_be_anything() => {
                stage.warnings = Warnings::default();
            }
            result => result?,
        }
    }
    Ok(stage)
}

fn read_text(source: &mut dyn Read, stage: &mut Stage, context: &Context<'_>) -> Result<()> {
    let mut text = Text::open(source, context.options.encoding)?;
    let (head, promise) = (text.head(), context.found.promise);
    if head.starts_with("PK\u{3}\u{4}") {
        return Err(LoadError::new("is a zip archive or a workbook")
            .help("end its name in .zip, or save it as CSV"));
    }
    let mut lines = head.split_inclusive(['\n', '\r']);
    let chatter = lines
        .by_ref()
        .take_while(|line| line.trim().is_empty() || is_chatter(line).unwrap_or(true));
    let start = head
        .get(chatter.map(str::len).sum::<usize>()..)
        .unwrap_or_default()
        .trim_start();
    let is_array = start
        .strip_prefix('[')
        .is_some_and(|rest| rest.trim_start().starts_with(['{', ']']));
    match promise {
        Promise::Permissions | Promise::Metadata => xml::read(&text.whole()?, stage, context),
        Promise::Yaml if !context.is_named => {
            yaml::read_if_ours(&text.whole()?, stage, context.options)
        }
        Promise::Yaml => yaml::read(&text.whole()?, stage, context.options),
        _ if start.starts_with('<') && promise == Promise::Nothing => {
            xml::read(&text.whole()?, stage, context)
        }
        _ if start.starts_with('{') || is_array => json::read(&mut text, stage, context),
        Promise::Json if start.is_empty() || start.starts_with('[') => {
            json::read(&mut text, stage, context)
        }
        Promise::Nothing if yaml::looks_like_ours(head) => {
            yaml::read_if_ours(&text.whole()?, stage, context.options)
        }
        Promise::Json | Promise::Nothing if json::is_buried(head) => {
            stage.is_data = true;
            Err(
                LoadError::new("has other text or colour codes before its JSON")
                    .help("save the JSON alone; if it is not needed, move it out of the folder"),
            )
        }
        _ => csv::read(&mut text, stage, context),
    }?;
    if let Some(line) = text.guessed_on.filter(|_| stage.is_data) {
        stage
            .warnings
            .add(GUESSED_ENCODING, &stage.file, line, String::new);
    }
    Ok(())
}
