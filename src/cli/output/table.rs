//! Rows under named columns.

use std::borrow::Cow;
use std::io::Write;

use anyhow::Result;
use serde_json::Value as Json;

use super::{Format, Output, printable};
use crate::format::export::guard;

pub struct Table {
    columns: Vec<String>,
    rows: Vec<Vec<Json>>,
    is_verbatim: bool,
}

impl Table {
    pub fn new(
        columns: &[impl AsRef<str>],
        rows: impl IntoIterator<Item = impl Into<Vec<Json>>>,
    ) -> Self {
        let columns = columns
            .iter()
            .map(|column| column.as_ref().to_owned())
            .collect();
        Self {
            columns,
            rows: rows.into_iter().map(Into::into).collect(),
            is_verbatim: false,
        }
    }

    /// Otherwise people get headings in capitals, and are spared the columns that are blank throughout.
    pub fn verbatim(self) -> Self {
        Self {
            is_verbatim: true,
            ..self
        }
    }

    /// A copy that ends in a row with just this text, in its first column.
    pub fn with_last_row(&self, text: &str) -> Self {
        let mut last = vec![Json::from(text)];
        last.resize(self.columns.len(), Json::Null);
        Self::new(&self.columns, self.rows.iter().cloned().chain([last]))
    }

    fn heading<'a>(&self, name: &'a str) -> Cow<'a, str> {
        if self.is_verbatim {
            name.into()
        } else {
            name.to_uppercase().replace('_', " ").into()
        }
    }

    pub fn len(&self) -> usize {
        self.rows.len()
    }

    /// An array with an object for each row.
    pub fn json(&self) -> Json {
        self.rows
            .iter()
            .map(|row| {
                self.columns
                    .iter()
                    .cloned()
                    .zip(row.iter().cloned())
                    .collect::<Json>()
            })
            .collect()
    }
}

/// A list of words reads as one; any other nested value stays JSON.
fn cell(value: &Json) -> Cow<'_, str> {
    match value {
        Json::Null => "".into(),
        Json::String(text) => text.into(),
        Json::Array(items) if items.iter().all(Json::is_string) => {
            items.iter().map(cell).collect::<Vec<_>>().join(", ").into()
        }
        other => other.to_string().into(),
    }
}

impl Output {
    pub fn table(&mut self, table: &Table) -> Result<()> {
        match self.format {
            Format::Table => self.aligned(table),
            Format::Json => self.json(&table.json()),
            Format::Csv => self.csv(&table.columns, table.rows.iter().map(Ok)),
        }
    }

    fn aligned(&mut self, table: &Table) -> Result<()> {
        let is_used = |column: usize| {
            table
                .rows
                .iter()
                .filter_map(|row| row.get(column))
                .any(|value| !cell(value).is_empty())
        };
        let used: Vec<bool> = (0..table.columns.len())
            .map(|column| table.is_verbatim || is_used(column))
            .collect();
        let shown = |cells: &mut dyn Iterator<Item = Cow<'_, str>>| -> Vec<String> {
            cells
                .zip(&used)
                .filter(|(_, used)| **used)
                .map(|(text, _)| printable(&text).into_owned())
                .collect()
        };
        if table.rows.is_empty() {
            return Ok(());
        }
        let mut grid = comfy_table::Table::new();
        grid.load_style(comfy_table::presets::NOTHING);
        grid.set_header(shown(
            &mut table.columns.iter().map(|name| table.heading(name)),
        ));
        grid.add_rows(
            table
                .rows
                .iter()
                .map(|row| shown(&mut row.iter().map(cell))),
        );
        grid.column_iter_mut()
            .for_each(|column| _ = column.set_padding((0, 2)));
        Ok(grid
            .lines()
            .try_for_each(|line| writeln!(self.stdout, "{}", line.trim_end()))?)
    }

    /// Writes each row as it comes.
    pub fn csv(
        &mut self,
        columns: &[String],
        mut rows: impl Iterator<Item = Result<impl AsRef<[Json]>>>,
    ) -> Result<()> {
        let is_terminal = self.is_terminal;
        let safe = |text: &str| {
            if is_terminal {
                printable(&guard(text)).into_owned()
            } else {
                guard(text).into_owned()
            }
        };
        let mut writer = csv::Writer::from_writer(&mut self.stdout);
        writer.write_record(columns.iter().map(|name| safe(name)))?;
        rows.try_for_each(|row| {
            anyhow::Ok(writer.write_record(row?.as_ref().iter().map(|value| safe(&cell(value))))?)
        })?;
        Ok(writer.flush()?)
    }
}
