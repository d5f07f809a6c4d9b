//! Flattens each JSON record into a row, with its parents as dotted columns and its children as rows of their own.

use csv::StringRecord;
use serde_json::{Map, Value};

use super::{Position, describe};
use crate::format::console::failed_query;
use crate::format::context::FileContext;
use crate::format::error::{LoadError, Result};
use crate::format::files::file_name;
use crate::format::pages::{Page, Tally};
use crate::format::rows::{FileRows, RowNumber};
use crate::format::table::{Cells, Dialect, Layouts, ParentRow, detect};
use crate::model::Kind;

type Fields = Map<String, Value>;

pub struct Records<'a> {
    pub file: &'a mut FileRows,
    /// How many top-level records were added.
    pub count: usize,
    pub failure: Option<LoadError>,
    context: &'a FileContext<'a>,
    position: &'a Position,
    layouts: Layouts,
    headers: StringRecord,
    values: StringRecord,
    /// The type of the records that do not state theirs, once one of them has shown it.
    untyped: Option<Kind>,
}

impl<'a> Records<'a> {
    pub(super) fn new(
        file: &'a mut FileRows,
        context: &'a FileContext<'a>,
        position: &'a Position,
    ) -> Self {
        Self {
            file,
            count: 0,
            failure: None,
            context,
            position,
            layouts: Layouts::default(),
            headers: StringRecord::new(),
            values: StringRecord::new(),
            untyped: context.kind,
        }
    }

    pub fn line(&self) -> u32 {
        self.position.line.get()
    }

    /// With no record to show its type, an empty table is told by its file's name.
    pub fn saw_empty_list(&mut self) {
        if let Some(hint) = self.context.hint() {
            self.file.holds_table(hint.kind);
        }
    }

    /// An object that had `records` or `result`, whose content has been added.
    pub fn page(&mut self, fields: &Fields, tally: Tally, line: u32) -> Result<()> {
        refuse_failure(fields)?;
        self.file.is_data |= tally.count == 0 && fields.contains_key("totalSize");
        if tally.is_ours || tally.count == 0 {
            self.file
                .pages
                .extend(Page::incomplete(fields, tally, line));
        }
        Ok(())
    }

    /// Any other object: a record, a describe, an error, or something that is not permission data.
    pub fn object(&mut self, fields: &Fields, line: u32) -> Result<Tally> {
        self.position.pending.set(0);
        refuse_failure(fields)?;
        if describe::read(fields, line, self.file)? {
            return Ok(Tally::default());
        }
        self.flatten(fields);
        let tally = Tally::of_record(&self.values);
        let kind = match stated_type(fields) {
            Some(name) => Kind::parse(name),
            None => self.untyped.or_else(|| self.detect(line)),
        };
        let Some(kind) = kind else { return Ok(tally) };
        self.count += 1;
        self.record(kind, fields, None, line).map(|()| Tally {
            is_ours: true,
            ..tally
        })
    }

    fn detect(&mut self, line: u32) -> Option<Kind> {
        let cells = Cells {
            headers: &self.headers,
            values: &self.values,
            line,
            dialect: Dialect::Json,
            date_order: None,
        };
        self.untyped = detect(&cells, file_name(&self.context.found.path));
        self.untyped
    }

    /// Adds the record that was last flattened, and then its children.
    fn record(
        &mut self,
        kind: Kind,
        fields: &Fields,
        parent: Option<ParentRow>,
        line: u32,
    ) -> Result<()> {
        let dialect = if self.file.is_export {
            Dialect::Exact
        } else {
            Dialect::Json
        };
        let cells = Cells {
            headers: &self.headers,
            values: &self.values,
            line,
            dialect,
            date_order: self.context.options.date_order,
        };
        let Some(parent) = self.layouts.add(kind, &cells, parent, self.file)? else {
            return Ok(());
        };
        for (key, value) in fields {
            self.children(kind, parent, key, value, line)?;
        }
        Ok(())
    }

    fn children(
        &mut self,
        kind: Kind,
        parent: RowNumber,
        key: &str,
        value: &Value,
        line: u32,
    ) -> Result<()> {
        let Some(children) = child_list(value) else {
            return Ok(());
        };
        let listed = ParentRow::child_kind(kind, key);
        let mut tally = Tally {
            is_ours: listed.is_some(),
            ..Tally::default()
        };
        for fields in children.iter().filter_map(Value::as_object) {
            self.flatten(fields);
            tally.add(Tally::of_record(&self.values));
            let Some(child) = stated_type(fields).map_or(listed, Kind::parse) else {
                continue;
            };
            if let Some(parent) = ParentRow::new(kind, parent, child, line, self.file)? {
                tally.is_ours = true;
                self.record(child, fields, Some(parent), line)?;
            }
        }
        if tally.is_ours
            && let Some(fields) = value.as_object()
        {
            self.file
                .pages
                .extend(Page::incomplete(fields, tally, line));
        }
        Ok(())
    }

    fn flatten(&mut self, fields: &Fields) {
        self.headers.clear();
        self.values.clear();
        self.push_fields(fields, &mut String::new());
    }

    fn push_fields(&mut self, fields: &Fields, path: &mut String) {
        let prefix = path.len();
        for (key, value) in fields.iter().filter(|(key, _)| *key != "attributes") {
            path.truncate(prefix);
            path.push_str(key);
            match value {
                Value::Object(parent) if child_list(value).is_none() => {
                    path.push('.');
                    self.push_fields(parent, path);
                    continue;
                }
                Value::Object(_) => continue,
                Value::Array(items) if items.iter().all(Value::is_object) => continue,
                Value::Null => self.values.push_field(""),
                Value::Bool(flag) => self.values.push_field(if *flag { "true" } else { "false" }),
                Value::String(text) => self.values.push_field(text),
                Value::Number(_) | Value::Array(_) => self.values.push_field(&value.to_string()),
            }
            self.headers.push_field(path);
        }
    }
}

fn stated_type(fields: &Fields) -> Option<&str> {
    fields
        .get("attributes")?
        .get("type")?
        .as_str()
        .map(str::trim)
        .filter(|name| !name.is_empty())
}

fn child_list(value: &Value) -> Option<&Vec<Value>> {
    value.get("records").unwrap_or(value).as_array()
}

/// The CLI's and the REST API's answers to a query that failed.
fn refuse_failure(fields: &Fields) -> Result<()> {
    let Some(message) = fields.get("message").and_then(Value::as_str) else {
        return Ok(());
    };
    let has_failed = fields
        .get("status")
        .and_then(Value::as_i64)
        .is_some_and(|status| status != 0);
    if has_failed || fields.contains_key("errorCode") {
        Err(failed_query(message))
    } else {
        Ok(())
    }
}
