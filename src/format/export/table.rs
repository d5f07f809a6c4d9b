//! One record type as one file, a row at a time.

use std::collections::BTreeMap;
use std::io::{self, Write};

use super::{Syntax, guard};
use crate::model::kept::{self, KeptColumn, KeptValue};
use crate::model::schema::input_table;
use crate::model::{Column, Kind, Switches, Type, Value, name};
use crate::tables::{Row, Tables};

/// A column of the file: one of the schema's, one switch of a [`Type::Switches`] column, or a kept column.
struct Heading<'a> {
    title: String,
    column: &'static Column,
    switch: Option<&'a str>,
    kept: Option<KeptColumn>,
}

#[derive(serde::Serialize)]
#[serde(untagged)]
enum Cell {
    Null,
    Flag(bool),
    Text(String),
}

pub fn write(tables: &Tables, kind: Kind, syntax: Syntax, file: &mut impl Write) -> io::Result<()> {
    let headings = headings(tables, kind);
    let rows = tables.rows(kind).map(|row| cells(row, &headings));
    match syntax {
        Syntax::Csv => {
            let mut writer = csv::Writer::from_writer(file);
            writer.write_record(headings.iter().map(|heading| &heading.title))?;
            for row in rows {
                for cell in row {
                    match cell? {
                        Cell::Null => writer.write_field(""),
                        Cell::Flag(flag) => writer.write_field(if flag { "true" } else { "false" }),
                        Cell::Text(text) => writer.write_field(guard(&text).as_bytes()),
                    }?;
                }
                writer.write_record([""; 0])?;
            }
            writer.flush()
        }
        Syntax::Json => {
            let keys = headings
                .iter()
                .map(|heading| serde_json::to_string(&heading.title))
                .collect::<Result<Vec<_>, _>>()?;
            write!(
                file,
                r#"{{"totalSize":{},"done":true,"records":["#,
                tables.len(kind)
            )?;
            for (position, row) in rows.enumerate() {
                write!(
                    file,
                    "{}\n{{\"attributes\":{{\"type\":\"{kind}\"}}",
                    if position == 0 { "" } else { "," }
                )?;
                for (key, cell) in keys.iter().zip(row) {
                    write!(file, ",{key}:")?;
                    serde_json::to_writer(&mut *file, &cell?)?;
                }
                file.write_all(b"}")?;
            }
            file.write_all(b"\n]}\n")
        }
    }
}

fn headings(tables: &Tables, kind: Kind) -> Vec<Heading<'_>> {
    let of_column = |column: &'static Column| {
        if column.is_kept() {
            let heading = |kept: &KeptColumn| Heading {
                title: kept.name.clone(),
                column,
                switch: None,
                kept: Some(kept.clone()),
            };
            return tables
                .kept_columns(kind)
                .all()
                .iter()
                .map(heading)
                .collect();
        }
        if column.ty != Type::Switches {
            return vec![Heading {
                title: column.name.to_owned(),
                column,
                switch: None,
                kept: None,
            }];
        }
        let in_use = tables
            .rows(kind)
            .flat_map(|row| Switches::read(row.text(column)));
        let names: BTreeMap<_, _> = in_use
            .map(|(switch, _)| (name::folded(switch), switch))
            .collect();
        let heading = |switch| Heading {
            title: format!("{}{switch}", column.name),
            column,
            switch: Some(switch),
            kept: None,
        };
        names.into_values().map(heading).collect()
    };
    kind.columns().iter().flat_map(of_column).collect()
}

fn cells(row: Row<'_>, headings: &[Heading<'_>]) -> impl Iterator<Item = io::Result<Cell>> {
    let switches = row
        .kind()
        .columns()
        .iter()
        .filter(|column| column.ty == Type::Switches);
    let states: BTreeMap<_, _> = switches
        .flat_map(|column| Switches::read(row.text(column)))
        .map(|(switch, on)| (name::folded(switch), on))
        .collect();
    let unstated = row.kind().unstated_switch();
    // The kept columns come in the order of their cells.
    let mut kept_cells = kept::cells(row.packed_kept());
    headings.iter().map(move |heading| {
        if let Some(column) = &heading.kept {
            return Ok(
                match column.ty.decode(kept_cells.next().unwrap_or_default()) {
                    KeptValue::Bool(flag) => Cell::Flag(flag),
                    value => value
                        .text()
                        .map_or(Cell::Null, |text| Cell::Text(text.into_owned())),
                },
            );
        }
        let value = match heading.switch {
            Some(switch) => states
                .get(&name::folded(switch))
                .copied()
                .or(unstated)
                .into(),
            None => row.get(heading.column),
        };
        Ok(match value {
            Value::Null => Cell::Null,
            Value::Bool(flag) => Cell::Flag(flag),
            // The first release would take a row with these names between semicolons for the header.
            Value::Text(text) if heading.column == input_table::COLUMNS_GIVEN => {
                Cell::Text(text.replace(';', " "))
            }
            Value::Text(text) => Cell::Text(text),
            Value::Id(id) => Cell::Text(id.to_string()),
            Value::Time(time) => Cell::Text(format!(
                "{:.3}",
                jiff::Timestamp::from_millisecond(time).map_err(io::Error::other)?
            )),
        })
    })
}
