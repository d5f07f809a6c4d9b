//! A service that guards its routes and masks fields, with one call to grantd for each request.
//!
//! ```sh
//! cargo run --example service -- [GRANTD_URL] [PORT]
//! curl -H 'X-User: ana@example.com' localhost:8000/merchandise
//! ```
//!
//! `X-User` stands in for your own authentication: grantd never checks who a user is.

use std::sync::Arc;
use std::time::Duration;

use axum::extract::State;
use axum::http::{HeaderMap, StatusCode};
use axum::routing::get;
use axum::{Json, Router};
use grantd::proto::v1::authorization_service_client::AuthorizationServiceClient;
use grantd::proto::v1::{GetObjectAccessRequest, GetObjectAccessResponse, ObjectAccess};
use serde_json::{Map, Value};
use tokio::net::TcpListener;
use tokio::sync::Mutex;
use tonic::transport::{Channel, Endpoint};

const FIELDS: [&str; 3] = ["Name", "Price__c", "Cost__c"];

type Record = Map<String, Value>;

struct Shop {
    grantd: AuthorizationServiceClient<Channel>,
    merchandise: Mutex<Record>,
}

impl Shop {
    /// The guard: refuses a user who lacks this access, and otherwise says which fields are open to them.
    async fn require(
        &self,
        headers: &HeaderMap,
        needed: ObjectAccess,
    ) -> Result<GetObjectAccessResponse, StatusCode> {
        let user = headers
            .get("x-user")
            .and_then(|user| user.to_str().ok())
            .filter(|user| !user.is_empty());
        let request = GetObjectAccessRequest {
            user: user.ok_or(StatusCode::UNAUTHORIZED)?.to_owned(),
            object: "Merchandise__c".to_owned(),
            fields: FIELDS.map(str::to_owned).into(),
            ..Default::default()
        };
        // No answer is no permission.
        let answer = self.grantd.clone().get_object_access(request).await;
        let answer = answer
            .map_err(|_| StatusCode::SERVICE_UNAVAILABLE)?
            .into_inner();
        if answer.access.contains(&needed.into()) {
            Ok(answer)
        } else {
            Err(StatusCode::FORBIDDEN)
        }
    }
}

async fn read(
    State(shop): State<Arc<Shop>>,
    headers: HeaderMap,
) -> Result<Json<Record>, StatusCode> {
    let access = shop.require(&headers, ObjectAccess::Read).await?;
    let mut record = shop.merchandise.lock().await.clone();
    record.retain(|field, _| access.readable_fields.contains(field));
    Ok(Json(record))
}

async fn edit(
    State(shop): State<Arc<Shop>>,
    headers: HeaderMap,
    Json(changes): Json<Record>,
) -> Result<StatusCode, StatusCode> {
    let access = shop.require(&headers, ObjectAccess::Edit).await?;
    if !changes
        .keys()
        .all(|field| access.editable_fields.contains(field))
    {
        return Err(StatusCode::FORBIDDEN);
    }
    shop.merchandise.lock().await.extend(changes);
    Ok(StatusCode::NO_CONTENT)
}

/// `grantd` is `http://HOST:PORT` or `unix:PATH`.
pub async fn serve(grantd: String, listener: TcpListener) -> anyhow::Result<()> {
    // One channel for the life of the process. It connects at the first call, and again after a failure.
    let channel = Endpoint::from_shared(grantd)?
        .timeout(Duration::from_secs(5))
        .connect_lazy();
    let kettle =
        FIELDS
            .map(str::to_owned)
            .into_iter()
            .zip([Value::from("Kettle"), 40.into(), 22.into()]);
    let shop = Shop {
        grantd: AuthorizationServiceClient::new(channel),
        merchandise: Mutex::new(kettle.collect()),
    };
    let routes = Router::new()
        .route("/merchandise", get(read).patch(edit))
        .with_state(Arc::new(shop));
    Ok(axum::serve(listener, routes).await?)
}

#[tokio::main]
async fn main() -> anyhow::Result<()> {
    let mut arguments = std::env::args().skip(1);
    let grantd = arguments
        .next()
        .unwrap_or_else(|| "http://127.0.0.1:50051".to_owned());
    let port = arguments.next().map_or(Ok(8000_u16), |port| port.parse())?;
    let listener = TcpListener::bind(("127.0.0.1", port)).await?;
    println!("http://{}/merchandise", listener.local_addr()?);
    serve(grantd, listener).await
}
