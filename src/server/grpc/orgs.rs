//! OrgService.

mod upload;

use std::collections::HashMap;
use std::sync::Arc;

use futures_util::stream::{self, BoxStream, StreamExt};
use tokio::sync::Semaphore;
use tonic::service::RoutesBuilder;
use tonic::{Request, Response, Status, Streaming};
use upload::Upload;

use crate::insight;
use crate::model::Kind;
use crate::org::{self, Import, Org};
use crate::proto::v1::org_service_server::{OrgService, OrgServiceServer};
use crate::proto::v1::{
    self, CreateOrgRequest, CreateOrgResponse, DeleteOrgRequest, DeleteOrgResponse,
    DownloadRequest, DownloadResponse, ImportRequest, ImportResponse, ListOrgsRequest,
    ListOrgsResponse,
};
use crate::server::{Api, Caller, Role, limits};
use crate::tables::Tables;
use crate::tables::codec::Pieces;

/// Each takes disk for its files, and then memory for a second copy of its org.
const MAX_IMPORTS: usize = 4;

pub fn mount(routes: &mut RoutesBuilder, api: &Arc<Api>) {
    let service = OrgServiceServer::new(Orgs {
        api: api.clone(),
        imports: Arc::new(Semaphore::new(MAX_IMPORTS)),
    });
    routes.add_service(service.max_decoding_message_size(limits::MAX_MESSAGE));
}

struct Orgs {
    api: Arc<Api>,
    imports: Arc<Semaphore>,
}

type Reply<T> = Result<Response<T>, Status>;

impl Orgs {
    fn writer_of<T>(&self, request: &Request<T>, name: &str) -> Result<Caller, Status> {
        let caller = Caller::of(request.extensions())?;
        self.api.admit(&caller, Role::Write, name)?;
        self.api.check_is_in_service().map(|()| caller)
    }
}

#[tonic::async_trait]
impl OrgService for Orgs {
    async fn create_org(&self, request: Request<CreateOrgRequest>) -> Reply<CreateOrgResponse> {
        let caller = self.writer_of(&request, &request.get_ref().name)?;
        let orgs = self.api.orgs.clone();
        let org = self
            .api
            .offload(move || Ok(orgs.create(&request.get_ref().name)?))
            .await?;
        caller.wrote(0, "create the org".into());
        Ok(Response::new(CreateOrgResponse {
            org: Some(describe(&self.api, &org).await?),
        }))
    }

    async fn list_orgs(&self, request: Request<ListOrgsRequest>) -> Reply<ListOrgsResponse> {
        let (caller, page) = (Caller::of(request.extensions())?, request.get_ref());
        self.api.check_is_in_service()?;
        let size = usize::try_from(page.page_size)
            .map_err(|_| Status::invalid_argument("page_size: is negative"))?;
        let size = if size == 0 {
            limits::DEFAULT_PAGE
        } else {
            size.min(limits::DEFAULT_PAGE)
        };
        let mut orgs = self.api.orgs.all();
        orgs.retain(|org| {
            org.name() >= page.page_token.as_str() && caller.may(Role::Read, org.name())
        });
        orgs.sort_by(|a, b| a.name().cmp(b.name()));
        let next_page_token = orgs
            .get(size)
            .map(|org| org.name().to_owned())
            .unwrap_or_default();
        let mut described = Vec::new();
        for org in orgs.iter().take(size) {
            described.push(describe(&self.api, org).await?);
        }
        Ok(Response::new(ListOrgsResponse {
            orgs: described,
            next_page_token,
        }))
    }

    async fn delete_org(&self, request: Request<DeleteOrgRequest>) -> Reply<DeleteOrgResponse> {
        let caller = self.writer_of(&request, &request.get_ref().name)?;
        let orgs = self.api.orgs.clone();
        let last = orgs
            .get(&request.get_ref().name)
            .and_then(|org| org.snapshot())
            .map_or(0, |last| last.revision());
        self.api
            .offload(move || Ok(orgs.delete(&request.get_ref().name)?))
            .await?;
        caller.wrote(last, "delete the org".into());
        Ok(Response::new(DeleteOrgResponse {}))
    }

    async fn import(&self, request: Request<Streaming<ImportRequest>>) -> Reply<ImportResponse> {
        let caller = Caller::of(request.extensions())?;
        let mut parts = request.into_inner();
        let options = upload::options(&mut parts).await?;
        let scope = options.scope.as_ref();
        let org = self
            .api
            .org(&caller, Role::Write, scope.map_or("", |scope| &scope.org))?;
        self.api.snapshot(&caller, Role::Write, scope).await?;
        org.check_is_writable()?;
        self.api.check_is_in_service()?;
        let busy = |_| {
            Status::resource_exhausted(format!(
                "{MAX_IMPORTS} imports are running already; try again shortly"
            ))
        };
        let turn = self.imports.clone().try_acquire_owned().map_err(busy)?;

        let upload =
            Upload::receive(self.api.orgs.store()?.scratch(), &options, &mut parts).await?;
        let import = Import {
            if_revision: options.if_revision,
            dry_run: options.dry_run,
        };
        let load = move |tables: &Tables| {
            // Moved here so that it lasts as long as the work, even if the caller goes.
            let _turn = &turn;
            upload.load((!options.replace).then_some(tables))
        };
        let org::Imported {
            before,
            after,
            report: warnings,
        } = org.import(import, load).await?;
        let revision = if options.dry_run {
            before.revision()
        } else {
            after.revision()
        };
        if !options.dry_run {
            let how = if options.replace { "replace" } else { "merge" };
            caller.wrote(
                revision,
                format!(
                    "import ({how}): {} records, from {}",
                    after.tables().total(),
                    before.tables().total()
                ),
            );
        }
        let (counts_before, counts) = (counts(before.tables()), counts(after.tables()));
        let (epoch, mut effect) = (after.epoch(), None);
        if options.dry_run && caller.may(Role::Read, org.name()) {
            effect = Some(
                self.api
                    .offload(move || Ok(insight::effect(&before, &after).into()))
                    .await?,
            );
        }
        Ok(Response::new(ImportResponse {
            revision,
            epoch,
            warnings,
            counts_before,
            counts,
            effect,
        }))
    }

    type DownloadStream = BoxStream<'static, Result<DownloadResponse, Status>>;

    async fn download(&self, request: Request<DownloadRequest>) -> Reply<Self::DownloadStream> {
        let caller = Caller::of(request.extensions())?;
        let snapshot = self
            .api
            .snapshot(&caller, Role::Read, request.get_ref().scope.as_ref())
            .await?;
        let (revision, epoch) = (snapshot.revision(), snapshot.epoch());
        let pieces = Pieces::new(snapshot.tables()).map(move |piece| {
            Ok(DownloadResponse {
                data: piece.into(),
                revision,
                epoch,
            })
        });
        Ok(Response::new(stream::iter(pieces).boxed()))
    }
}

async fn describe(api: &Api, org: &Org) -> Result<v1::Org, Status> {
    let unready = v1::Org {
        name: org.name().to_owned(),
        source: org.source().name().into(),
        ..v1::Org::default()
    };
    let Some(snapshot) = org.snapshot() else {
        return Ok(unready);
    };
    Ok(v1::Org {
        ready: true,
        revision: snapshot.revision(),
        epoch: snapshot.epoch(),
        age: snapshot
            .created()
            .elapsed()
            .unwrap_or_default()
            .try_into()
            .ok(),
        counts: counts(snapshot.tables()),
        digest: api.mark(&snapshot).await?.digest,
        contact_age: org
            .contact()
            .and_then(|contact| contact.elapsed().try_into().ok()),
        stale: api.is_stale(org),
        ..unready
    })
}

fn counts(tables: &Tables) -> HashMap<String, u64> {
    let counts = Kind::ALL
        .iter()
        .map(|kind| (kind.name().to_owned(), tables.len(*kind) as u64));
    counts.filter(|(_, count)| *count > 0).collect()
}
