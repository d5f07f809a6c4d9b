//! OrgService.

pub mod model;
mod upload;

use std::collections::HashMap;
use std::sync::Arc;

use futures_util::{StreamExt, stream};
use prost::Message;
use upload::Upload;

use super::framing::{self, Messages};
use crate::model::Kind;
use crate::org::Import;
use crate::proto::v1;
use crate::server::limits;
use crate::service::{Caller, Error, OrgStatus, Result, Service};
use crate::tables::Tables;

pub async fn create(
    service: Arc<Service>,
    caller: Caller,
    request: v1::CreateOrgRequest,
) -> Result<v1::CreateOrgResponse> {
    let status = service.create_org(&caller, &request.name).await?;
    Ok(v1::CreateOrgResponse {
        org: Some(describe(status)),
    })
}

pub async fn list(
    service: Arc<Service>,
    caller: Caller,
    request: v1::ListOrgsRequest,
) -> Result<v1::ListOrgsResponse> {
    let count = match usize::try_from(request.page_size) {
        Ok(0) => limits::DEFAULT_PAGE,
        Ok(size) => size.min(limits::DEFAULT_PAGE),
        Err(_) => return Err(Error::invalid_argument("page_size: is negative")),
    };
    let (orgs, next) = service
        .list_orgs(&caller, &request.page_token, count)
        .await?;
    Ok(v1::ListOrgsResponse {
        orgs: orgs.into_iter().map(describe).collect(),
        next_page_token: next.unwrap_or_default(),
    })
}

pub async fn delete(
    service: Arc<Service>,
    caller: Caller,
    request: v1::DeleteOrgRequest,
) -> Result<v1::DeleteOrgResponse> {
    service.delete_org(&caller, &request.name).await?;
    Ok(v1::DeleteOrgResponse {})
}

pub async fn import(
    service: Arc<Service>,
    caller: Caller,
    mut parts: Messages,
) -> Result<Messages> {
    let options = upload::options(&mut parts).await?;
    let writer = service.writer(&caller, (&options.scope).into()).await?;
    let permit = writer.reserve_import()?;
    let upload = Upload::receive(writer.scratch_folder()?, &options, &mut parts).await?;
    let import = Import {
        if_revision: options.if_revision,
        dry_run: options.dry_run,
    };
    // A replacement needs the current records too, to tell whether it has lost a table.
    let replace = options.replace;
    let load = move |current: &Tables| upload.load(current, replace);
    let imported = writer.import(permit, import, replace, load).await?;

    let mut response = v1::ImportResponse {
        revision: imported.after.revision(),
        epoch: imported.after.epoch(),
        warnings: imported.report,
        counts_before: counts(imported.before.tables()),
        counts: counts(imported.after.tables()),
        effect: None,
    };
    if options.dry_run {
        response.revision = imported.before.revision();
        let effect = writer.effect(imported.before, imported.after).await?;
        response.effect = effect.map(Into::into);
    }
    Ok(stream::iter([Ok(response.encode_to_vec().into())]).boxed())
}

pub async fn download(
    service: Arc<Service>,
    caller: Caller,
    mut requests: Messages,
) -> Result<Messages> {
    let request: v1::DownloadRequest = framing::next(&mut requests).await?.unwrap_or_default();
    let download = service.download(&caller, (&request.scope).into()).await?;
    let revision = download.revision;
    let epoch = download.epoch;
    let responses = download.map(move |piece| {
        let response = v1::DownloadResponse {
            data: piece?,
            revision,
            epoch,
        };
        Ok(response.encode_to_vec().into())
    });
    Ok(stream::iter(responses).boxed())
}

fn describe(status: OrgStatus) -> v1::Org {
    let unready = v1::Org {
        name: status.org.name().to_owned(),
        source: status.org.source().name().into(),
        ..v1::Org::default()
    };
    let Some(snapshot) = status.snapshot else {
        return unready;
    };
    let age = snapshot.created().elapsed().unwrap_or_default();
    let contact_age = status.org.contact().map(|contact| contact.elapsed());
    v1::Org {
        ready: true,
        revision: snapshot.revision(),
        epoch: snapshot.epoch(),
        age: age.try_into().ok(),
        counts: counts(snapshot.tables()),
        digest: status.digest,
        contact_age: contact_age.and_then(|age| age.try_into().ok()),
        stale: status.is_stale,
        change_time: Some(snapshot.provenance().time.into()),
        author: snapshot.provenance().author.to_string(),
        ..unready
    }
}

fn counts(tables: &Tables) -> HashMap<String, u64> {
    let counts = Kind::ALL
        .iter()
        .map(|kind| (kind.name().to_owned(), tables.len(*kind) as u64));
    counts.filter(|(_, count)| *count > 0).collect()
}
