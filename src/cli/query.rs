//! `grantd query`.

use anyhow::Result;
use serde_json::Value as Json;

use super::origin::{Origin, Source};
use super::output::{self, Format, Output, Table, count};
use super::remote::{Record, Selection};
use crate::format::read_unicode;
use crate::model::name;
use crate::query::{self, Limits, Links};

/// More than the longest query, in any script.
const MAX_INPUT_BYTES: u64 = 1 << 20;

/// Run a SOQL query, or a SOSL search
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  grantd query --from examples/org 'SELECT Id FROM PermissionSet WHERE PermissionsViewAllData=true'
  grantd query --from examples/org 'SELECT Username, Profile.Name FROM User' --format csv
  grantd query --from examples/org 'FIND {manager} RETURNING PermissionSet(Name, Label)'")]
pub struct Args {
    /// SELECT ... or FIND ..., in quotes. With - it is read from standard input
    query: String,
    #[command(flatten)]
    output: output::Args,
    #[command(flatten)]
    origin: Origin,
}

pub fn run(args: Args) -> Result<()> {
    let text = match args.query.as_str() {
        "-" => read_unicode(std::io::stdin(), MAX_INPUT_BYTES)
            .map_err(|error| error.in_file("standard input"))?,
        _ => args.query,
    };
    let text = text.trim_start_matches('\u{feff}');
    let is_search = name::strip_prefix(text.trim_start(), "FIND").is_some();
    let source = args.origin.open()?;
    args.output.print(|output| match &source {
        Source::Server(remote) if is_search => print(found(remote.search(text)?), output),
        Source::Server(remote) => print(remote.select(text)?, output),
        Source::Files(snapshot) if is_search => print(
            found(query::search(
                snapshot.tables(),
                text,
                &Links::Tokens,
                &Limits::start(),
            )?),
            output,
        ),
        Source::Files(snapshot) => {
            let answer = query::select(snapshot.tables(), text, &Limits::start())?;
            let records = Box::new(answer.records().map(|record| Ok(record?)));
            print(
                Selection {
                    columns: answer.columns().to_vec(),
                    total: answer.total(),
                    revision: 0,
                    records,
                },
                output,
            )
        }
    })
}

/// A search finds records of several types, so its columns are the type and all that any record has.
fn found(records: Vec<Record>) -> Selection<'static> {
    let fields = records
        .iter()
        .flat_map(Record::keys)
        .filter(|field| *field != "attributes");
    let fields: std::collections::BTreeSet<_> = fields.cloned().collect();
    let columns = ["attributes.type".to_owned()]
        .into_iter()
        .chain(fields)
        .collect();
    Selection {
        columns,
        total: records.len(),
        revision: 0,
        records: Box::new(records.into_iter().map(Ok)),
    }
}

fn print(
    Selection {
        columns,
        total,
        records,
        ..
    }: Selection<'_>,
    output: &mut Output,
) -> Result<()> {
    let records = records.map(|record| record.map(Json::from));
    if output.format == Format::Json {
        return output.json_records(total, records);
    }
    if columns.is_empty() {
        return output.table(&Table::new(&["count"], [[total.into()]]));
    }
    let rows = records.map(|record| {
        record.map(|record| {
            columns
                .iter()
                .map(|path| cell(&record, path))
                .collect::<Vec<_>>()
        })
    });
    if output.format == Format::Csv {
        return output.csv(&columns, rows);
    }
    output.table(&Table::new(&columns, rows.collect::<Result<Vec<_>>>()?).verbatim())?;
    output.line(count(total, "record"))
}

fn cell(record: &Json, path: &str) -> Json {
    let value = record.get(path).or_else(|| {
        path.split('.')
            .try_fold(record, |parent, field| parent.get(field))
    });
    value.map(plain).unwrap_or_default()
}

/// A nested value without Salesforce's wrapping, and with its fields in one order wherever it came from.
fn plain(value: &Json) -> Json {
    match (value, value.get("records")) {
        (_, Some(Json::Array(children))) => children.iter().map(plain).collect(),
        (Json::Object(fields), _) => {
            let fields = fields.iter().filter(|(field, _)| *field != "attributes");
            let mut fields: Record = fields
                .map(|(field, value)| (field.clone(), plain(value)))
                .collect();
            fields.sort_keys();
            fields.into()
        }
        _ => value.clone(),
    }
}
