//! RecordService.

mod wire;

use std::sync::Arc;

use tonic::service::RoutesBuilder;
use tonic::{Request, Response, Status};

use crate::insight;
use crate::model::Kind;
use crate::proto::v1;
use crate::proto::v1::record_service_server::{RecordService, RecordServiceServer};
use crate::query::{self, Limits, Links, PageRequest, Pager};
use crate::server::api::org_name;
use crate::server::{Api, Caller, Role, limits};
use crate::snapshot::Snapshot;

/// As in Salesforce.
const MAX_DESCRIBED: usize = 100;

pub fn mount(routes: &mut RoutesBuilder, api: &Arc<Api>) {
    let records = Records {
        api: api.clone(),
        pager: Arc::default(),
    };
    routes.add_service(
        RecordServiceServer::new(records).max_decoding_message_size(limits::MAX_MESSAGE),
    );
}

struct Records {
    api: Arc<Api>,
    pager: Arc<Pager>,
}

type Reply<T> = Result<Response<T>, Status>;

fn org_of(scope: Option<&v1::Scope>) -> &str {
    org_name(scope.map_or("", |scope| &scope.org))
}

impl Records {
    /// Answers from one snapshot, on the pool for heavy work.
    async fn read<R: Send + 'static, T: Send + 'static>(
        &self,
        request: Request<R>,
        scope: fn(&R) -> Option<&v1::Scope>,
        answer: impl FnOnce(&Snapshot, R) -> Result<T, Status> + Send + 'static,
    ) -> Reply<T> {
        let caller = Caller::of(request.extensions())?;
        let request = request.into_inner();
        let snapshot = self
            .api
            .snapshot(&caller, Role::Read, scope(&request))
            .await?;
        self.api
            .offload(move || answer(&snapshot, request))
            .await
            .map(Response::new)
    }
}

#[tonic::async_trait]
impl RecordService for Records {
    async fn write(&self, request: Request<v1::WriteRequest>) -> Reply<v1::WriteResponse> {
        let caller = Caller::of(request.extensions())?;
        let request = request.into_inner();
        self.api
            .snapshot(&caller, Role::Write, request.scope.as_ref())
            .await?;
        let org = self
            .api
            .org(&caller, Role::Write, org_of(request.scope.as_ref()))?;
        let written = org.write(wire::write(request)?).await?;
        caller.wrote_records([&written]);
        // The effect names users, which only a reader may see.
        let effect = match written.tried.filter(|_| caller.may(Role::Read, org.name())) {
            Some(tried) => Some(
                self.api
                    .offload(move || Ok(insight::effect(&tried.before, &tried.after).into()))
                    .await?,
            ),
            None => None,
        };
        let ids = written
            .outcomes
            .into_iter()
            .map(|outcome| outcome.id)
            .collect();
        Ok(Response::new(v1::WriteResponse {
            ids,
            revision: written.revision,
            epoch: written.epoch,
            effect,
        }))
    }

    async fn retrieve(&self, request: Request<v1::RetrieveRequest>) -> Reply<v1::RetrieveResponse> {
        let answer = |snapshot: &Snapshot, request: v1::RetrieveRequest| {
            let (tables, kind) = (snapshot.tables(), query::record_type(&request.r#type)?);
            let found = query::retrieve(
                tables,
                kind,
                &request.ids,
                &request.fields,
                &Links::Tokens,
                &Limits::start(),
            )?;
            let absent = || v1::Record {
                r#type: kind.name().to_owned(),
                fields: None,
            };
            let records = found
                .into_iter()
                .map(|record| record.map_or_else(absent, wire::record))
                .collect();
            Ok(v1::RetrieveResponse {
                records,
                revision: snapshot.revision(),
            })
        };
        self.read(request, |request| request.scope.as_ref(), answer)
            .await
    }

    async fn query(&self, request: Request<v1::QueryRequest>) -> Reply<v1::QueryResponse> {
        let pager = self.pager.clone();
        let answer = move |snapshot: &Snapshot, request: v1::QueryRequest| {
            let rows = usize::try_from(request.page_size)
                .map_err(|_| Status::invalid_argument("page_size is negative"))?;
            let asked = PageRequest {
                org: org_of(request.scope.as_ref()),
                soql: &request.soql,
                token: &request.page_token,
                rows: Some(rows).filter(|rows| *rows > 0),
                links: &Links::Tokens,
                limits: &Limits::start(),
            };
            let (page, revision) = pager.page(snapshot, &asked)?;
            Ok(v1::QueryResponse {
                records: page.records.into_iter().map(wire::record).collect(),
                next_page_token: page.next.map(|next| next.to_string()).unwrap_or_default(),
                total_size: page.total as u64,
                revision,
                columns: page.columns,
            })
        };
        self.read(request, |request| request.scope.as_ref(), answer)
            .await
    }

    async fn search(&self, request: Request<v1::SearchRequest>) -> Reply<v1::SearchResponse> {
        let answer = |snapshot: &Snapshot, request: v1::SearchRequest| {
            let found = query::search(
                snapshot.tables(),
                &request.sosl,
                &Links::Tokens,
                &Limits::start(),
            )?;
            let records = found.into_iter().map(wire::record).collect();
            Ok(v1::SearchResponse {
                records,
                revision: snapshot.revision(),
            })
        };
        self.read(request, |request| request.scope.as_ref(), answer)
            .await
    }

    async fn describe_s_objects(
        &self,
        request: Request<v1::DescribeSObjectsRequest>,
    ) -> Reply<v1::DescribeSObjectsResponse> {
        let answer = |snapshot: &Snapshot, request: v1::DescribeSObjectsRequest| {
            let kinds = match request.types.len() {
                0 => Kind::ALL.to_vec(),
                1..=MAX_DESCRIBED => request
                    .types
                    .iter()
                    .map(|name| query::record_type(name))
                    .collect::<Result<_, _>>()?,
                _ => {
                    return Err(Status::invalid_argument(format!(
                        "one call may describe {MAX_DESCRIBED} types"
                    )));
                }
            };
            let sobjects = kinds
                .into_iter()
                .map(|kind| wire::description(query::describe(snapshot.tables(), kind)));
            Ok(v1::DescribeSObjectsResponse {
                sobjects: sobjects.collect(),
            })
        };
        self.read(request, |request| request.scope.as_ref(), answer)
            .await
    }
}
