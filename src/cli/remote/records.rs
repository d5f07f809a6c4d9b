//! Queries and writes on a server.

use anyhow::{Context, Result};
use serde_json::Value as Json;

use super::Remote;
use crate::cli::subject::Subject;
use crate::client::Connection;
use crate::model::{Id, Kind, name};
use crate::proto::v1::record_service_client::RecordServiceClient;
use crate::proto::v1::{self, operation};

pub type Record = serde_json::Map<String, Json>;

/// A query's result, whose pages are fetched as its records are read.
pub struct Selection<'a> {
    pub columns: Vec<String>,
    pub total: usize,
    pub revision: u64,
    pub records: Box<dyn Iterator<Item = Result<Record>> + 'a>,
}

/// A field's text, or "" where it has none.
pub fn text<'a>(record: &'a Record, field: &str) -> &'a str {
    record.get(field).and_then(Json::as_str).unwrap_or_default()
}

/// `text` as a SOQL string.
pub fn literal(text: &str) -> String {
    format!(
        "'{}'",
        text.replace('\\', "\\\\")
            .replace('\'', "\\'")
            .replace('\n', "\\n")
            .replace('\r', "\\r")
    )
}

pub fn operation(
    action: fn(v1::Record) -> operation::Kind,
    kind: Kind,
    fields: Json,
) -> v1::Operation {
    let fields = if let Json::Object(fields) = fields {
        fields
    } else {
        Record::new()
    };
    v1::Operation {
        kind: Some(action(v1::Record::from_json(kind.name(), fields))),
    }
}

impl Remote {
    fn records(&self) -> RecordServiceClient<Connection> {
        RecordServiceClient::new(self.connection.clone())
    }

    fn page(&self, soql: &str, page_token: String) -> Result<v1::QueryResponse> {
        let request = v1::QueryRequest {
            soql: soql.to_owned(),
            page_size: 0,
            page_token,
            scope: Some(self.scope()),
        };
        self.call(self.records().query(request))
    }

    pub fn select<'a>(&'a self, soql: &'a str) -> Result<Selection<'a>> {
        self.select_from(soql, String::new())
    }

    fn select_from<'a>(&'a self, soql: &'a str, page_token: String) -> Result<Selection<'a>> {
        let first = self.page(soql, page_token)?;
        let columns = first.columns.clone();
        let total = first.total_size as usize;
        let revision = first.revision;
        let pages = std::iter::successors(Some(Ok(first)), |last: &Result<v1::QueryResponse>| {
            let token =
                Some(&last.as_ref().ok()?.next_page_token).filter(|token| !token.is_empty())?;
            Some(self.page(soql, token.clone()))
        });
        let records = pages.flat_map(|page| match page {
            Ok(page) => page.records.into_iter().map(Ok).collect(),
            Err(error) => vec![Err(error)],
        });
        let records = records.map(|record| {
            let mut record = fields_of(record?)?;
            self.complete(soql, &mut record).map(|()| record)
        });
        Ok(Selection {
            columns,
            total,
            revision,
            records: Box::new(records),
        })
    }

    /// Fetches the rest of each list of children that was cut short.
    fn complete(&self, soql: &str, record: &mut Record) -> Result<()> {
        for list in record.values_mut().filter_map(Json::as_object_mut) {
            let token = list.shift_remove("nextPageToken");
            let Some(Json::Array(children)) = list.get_mut("records") else {
                continue;
            };
            for child in children.iter_mut().filter_map(Json::as_object_mut) {
                self.complete(soql, child)?;
            }
            if let Some(Json::String(token)) = token {
                for child in self.select_from(soql, token)?.records {
                    children.push(child?.into());
                }
                list.insert("done".into(), true.into());
            }
        }
        Ok(())
    }

    pub fn all(&self, soql: &str) -> Result<Vec<Record>> {
        self.select(soql)?.records.collect()
    }

    pub fn search(&self, sosl: &str) -> Result<Vec<Record>> {
        let request = v1::SearchRequest {
            sosl: sosl.to_owned(),
            scope: Some(self.scope()),
        };
        self.call(self.records().search(request))?
            .records
            .into_iter()
            .map(fields_of)
            .collect()
    }

    /// The records of a type that has names, where they meet `filter`, which is empty or starts with WHERE.
    pub fn named(&self, kind: Kind, filter: &str) -> Result<Vec<Subject>> {
        let name_column = kind.name_column().context("the type has no names")?.name;
        let labels = ["Label", "MasterLabel"]
            .into_iter()
            .filter_map(|label| kind.column(label));
        let optional: String = labels
            .chain(kind.namespace_column())
            .map(|column| format!(", {}", column.name))
            .collect();
        let subject = |record: &Record| Subject {
            kind,
            id: Id::new(text(record, "Id")),
            name: name::with_namespace(text(record, "NamespacePrefix"), text(record, name_column)),
            label: [text(record, "Label"), text(record, "MasterLabel")].concat(),
        };
        Ok(self
            .all(&format!(
                "SELECT Id, {name_column}{optional} FROM {kind} {filter}"
            ))?
            .iter()
            .map(subject)
            .collect())
    }

    /// As [`Subject::all`] has them.
    pub fn subjects(&self) -> Result<Vec<Subject>> {
        let sets = self.named(
            Kind::PermissionSet,
            "WHERE ProfileId = null AND PermissionSetGroupId = null",
        )?;
        Ok([
            self.named(Kind::Profile, "")?,
            sets,
            self.named(Kind::PermissionSetGroup, "")?,
        ]
        .concat())
    }

    pub fn write(
        &self,
        operations: Vec<v1::Operation>,
        if_revision: Option<u64>,
        validate_only: bool,
    ) -> Result<v1::WriteResponse> {
        let request = v1::WriteRequest {
            operations,
            if_revision,
            validate_only,
            scope: Some(self.scope()),
            ..Default::default()
        };
        self.call(self.records().write(request))
    }
}

fn fields_of(record: v1::Record) -> Result<Record> {
    let mut fields = Record::from_iter([(
        "attributes".to_owned(),
        serde_json::json!({ "type": record.r#type }),
    )]);
    fields.extend(
        record
            .into_json()
            .context("the server sent a value that JSON cannot hold")?,
    );
    Ok(fields)
}
