//! A resource as a record: its id, with its properties as its fields.

use serde::Deserialize;
use serde_json::{Map, Value};

use super::request::Entity;
use crate::proto::wire::Fault;
use crate::sharing::{Context, Record, limits};

/// No field's name starts with `$`, so those keys are free for what a check takes beside fields.
#[derive(Default, Deserialize)]
pub struct Properties {
    #[serde(rename = "$shares", default)]
    shares: Vec<Share>,
    #[serde(rename = "$related", default)]
    related: Vec<RelatedRow>,
    #[serde(rename = "$use_derived_shares", default)]
    use_derived_shares: bool,
    #[serde(flatten)]
    fields: Map<String, Value>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Share {
    user_or_group_id: String,
    level: String,
}

/// It has the shape of a resource. A share row needs no id.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct RelatedRow {
    r#type: String,
    id: Option<String>,
    #[serde(default)]
    properties: Properties,
}

/// The record of a resource, and the rows that are related to it.
pub struct Rows<'a> {
    pub record: Record<'a>,
    related: Vec<Record<'a>>,
    use_derived_shares: bool,
}

impl Properties {
    pub fn of(resource: &Entity) -> Result<Self, Fault> {
        let Some(json) = &resource.properties else {
            return Ok(Self::default());
        };
        let fault = |problem: String| Fault::new("resource.properties", problem);
        let properties: Self =
            serde_json::from_str(json.get()).map_err(|error| fault(error.to_string()))?;
        let mut rows = properties.related.iter();
        if rows.any(|row| !row.properties.related.is_empty()) {
            return Err(fault("list every related row in one $related".to_owned()));
        }
        let related = properties.related.iter();
        let related_shares: usize = related.map(|row| row.properties.shares.len()).sum();
        if properties.shares.len().max(related_shares) > limits::SHARES {
            return Err(fault(format!("holds more than {} shares", limits::SHARES)));
        }
        Ok(properties)
    }

    pub fn rows<'a>(&'a self, object: &'a str, id: &'a str) -> Rows<'a> {
        let related = self.related.iter();
        Rows {
            record: self.record(object, Some(id)),
            related: related
                .map(|row| row.properties.record(&row.r#type, row.id.as_deref()))
                .collect(),
            use_derived_shares: self.use_derived_shares,
        }
    }

    fn record<'a>(&'a self, object: &'a str, id: Option<&'a str>) -> Record<'a> {
        let mut record = Record::from_json(object, &self.fields);
        // A whole row brings its id along. If that is another one, the check refuses the pair.
        if let Some(id) = id
            && record.id() != id
        {
            record = record.with("Id", id);
        }
        for share in &self.shares {
            record = record.shared_with(&share.user_or_group_id, &share.level);
        }
        record
    }
}

impl Rows<'_> {
    pub fn context(&self) -> Context<'_> {
        Context {
            related: &self.related,
            use_derived_shares: self.use_derived_shares,
        }
    }
}
