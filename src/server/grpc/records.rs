//! RecordService.

mod wire;

use std::sync::Arc;

use crate::model::Kind;
use crate::proto::v1;
use crate::query::{Links, record_type};
use crate::service::{Caller, Error, QueryRequest, Result, Service, View};

/// As in Salesforce.
const MAX_DESCRIBED: usize = 100;

pub async fn write(
    service: Arc<Service>,
    caller: Caller,
    request: v1::WriteRequest,
) -> Result<v1::WriteResponse> {
    let writer = service.writer(&caller, (&request.scope).into()).await?;
    let written = writer.write(wire::write(request)?).await?;
    let effect = match written.tried {
        Some(tried) => writer.effect(tried.before, tried.after).await?,
        None => None,
    };
    let outcomes = written.outcomes.into_iter();
    Ok(v1::WriteResponse {
        ids: outcomes.map(|outcome| outcome.id).collect(),
        revision: written.revision,
        epoch: written.epoch,
        effect: effect.map(Into::into),
    })
}

pub fn retrieve(view: &View<'_>, request: &v1::RetrieveRequest) -> Result<v1::RetrieveResponse> {
    let kind = record_type(&request.r#type)?;
    let found = view.retrieve(kind, &request.ids, &request.fields, &Links::Tokens)?;
    let convert = |record| match record {
        Some(record) => wire::record(record),
        None => v1::Record {
            r#type: kind.name().to_owned(),
            fields: None,
        },
    };
    Ok(v1::RetrieveResponse {
        records: found.into_iter().map(convert).collect(),
        revision: view.revision(),
    })
}

pub fn query(view: &View<'_>, request: &v1::QueryRequest) -> Result<v1::QueryResponse> {
    let page_size = match usize::try_from(request.page_size) {
        Ok(0) => None,
        Ok(size) => Some(size),
        Err(_) => return Err(Error::invalid_argument("page_size is negative")),
    };
    let (page, revision) = view.query(&QueryRequest {
        soql: &request.soql,
        page_token: &request.page_token,
        page_size,
        links: &Links::Tokens,
    })?;
    Ok(v1::QueryResponse {
        records: page.records.into_iter().map(wire::record).collect(),
        next_page_token: page.next.map(|next| next.to_string()).unwrap_or_default(),
        total_size: page.total as u64,
        revision,
        columns: page.columns,
    })
}

pub fn search(view: &View<'_>, request: &v1::SearchRequest) -> Result<v1::SearchResponse> {
    let found = view.search(&request.sosl, &Links::Tokens)?;
    Ok(v1::SearchResponse {
        records: found.into_iter().map(wire::record).collect(),
        revision: view.revision(),
    })
}

pub fn describe(
    view: &View<'_>,
    request: &v1::DescribeSObjectsRequest,
) -> Result<v1::DescribeSObjectsResponse> {
    if request.types.len() > MAX_DESCRIBED {
        return Err(Error::invalid_argument(format!(
            "one call may describe {MAX_DESCRIBED} types"
        )));
    }
    let mut kinds = Vec::new();
    for name in &request.types {
        kinds.push(record_type(name)?);
    }
    if kinds.is_empty() {
        kinds = Kind::ALL.to_vec();
    }
    let mut sobjects = Vec::new();
    for kind in kinds {
        sobjects.push(wire::description(view.describe(kind)?));
    }
    Ok(v1::DescribeSObjectsResponse { sobjects })
}
