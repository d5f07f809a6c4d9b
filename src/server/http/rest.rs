//! Salesforce's REST routes. `/orgs/NAME` before any of them chooses the org, as does the header `Grantd-Org`.

mod call;
mod collections;
mod describe;
mod envelope;
mod errors;
mod reads;
mod writes;

use std::sync::Arc;

use axum::extract::Request;
use axum::response::{IntoResponse, Response};
use axum::{Router, routing};

use crate::query;
use crate::service::Service;
use crate::write::Action;
use call::Call;
use errors::{Refusal, Result};

pub fn router(service: &Arc<Service>) -> Router {
    let service = service.clone();
    let handler = routing::any(move |request: Request| async move {
        answer(service, request).await.into_response()
    });
    let roots = ["/services/data", "/orgs/{org}/services/data"];
    let paths = roots
        .into_iter()
        .flat_map(|root| ["", "/", "/{*rest}"].map(|rest| format!("{root}{rest}")));
    paths.fold(Router::new(), |router, path| {
        router.route(&path, handler.clone())
    })
}

async fn answer(service: Arc<Service>, request: Request) -> Result<Response> {
    let (call, path) = Call::read(service, request).await?;
    let path: Vec<&str> = path.iter().map(String::as_str).collect();
    let method = if call.method == http::Method::HEAD {
        http::Method::GET
    } else {
        call.method.clone()
    };
    // As in Salesforce, an unknown type in a path is an unknown resource.
    let kind = |name: &str| {
        query::record_type(name).map_err(|error| Refusal::not_found(error.to_string()))
    };
    if call.base.is_empty() {
        return if method == http::Method::GET {
            Ok(describe::versions())
        } else {
            Err(Refusal::method("GET"))
        };
    }
    match (method.as_str(), path.as_slice()) {
        ("GET", []) => Ok(describe::resources(&call)),
        // Nothing is kept once it is deleted, so queryAll has no more to show.
        ("GET", ["query" | "queryAll"]) => reads::query(&call, "").await,
        ("GET", ["query" | "queryAll", token]) => reads::query(&call, token).await,
        ("GET", ["search"]) => reads::search(&call).await,

        ("GET", ["sobjects"]) => describe::global(&call).await,
        ("GET", ["sobjects", name]) => describe::basic(&call, kind(name)?).await,
        ("GET", ["sobjects", name, "describe"]) => describe::full(&call, kind(name)?).await,
        ("GET", ["sobjects", name, id]) => reads::one(&call, kind(name)?, "Id", id).await,
        ("GET", ["sobjects", name, column, value]) => {
            reads::one(&call, kind(name)?, column, value).await
        }
        ("POST", ["sobjects", name] | ["sobjects", name, "Id"]) => {
            writes::create(&call, kind(name)?).await
        }
        ("PATCH", ["sobjects", name, id]) => writes::update(&call, kind(name)?, id).await,
        ("PATCH", ["sobjects", name, column, value]) => {
            writes::upsert(&call, kind(name)?, column, value).await
        }
        ("DELETE", ["sobjects", name, id]) => writes::delete(&call, kind(name)?, "Id", id).await,
        ("DELETE", ["sobjects", name, column, value]) => {
            writes::delete(&call, kind(name)?, column, value).await
        }

        ("POST", ["composite", "sobjects"]) => collections::save(&call, Action::Create).await,
        ("PATCH", ["composite", "sobjects"]) => collections::save(&call, Action::Update).await,
        ("DELETE", ["composite", "sobjects"]) => collections::delete(&call).await,
        ("GET" | "POST", ["composite", "sobjects", name]) => reads::many(&call, kind(name)?).await,
        ("PATCH", ["composite", "sobjects", name, column]) => {
            collections::upsert(&call, kind(name)?, column).await
        }

        (_, [] | ["query" | "queryAll" | "search" | "sobjects"] | ["query" | "queryAll", _]) => {
            Err(Refusal::method("GET"))
        }
        (_, ["sobjects", _] | ["composite", "sobjects", _]) => Err(Refusal::method("GET, POST")),
        (_, ["sobjects", _, _] | ["sobjects", _, _, _]) => {
            Err(Refusal::method("GET, PATCH, DELETE"))
        }
        (_, ["composite", "sobjects"]) => Err(Refusal::method("POST, PATCH, DELETE")),
        (_, ["composite", "sobjects", _, _]) => Err(Refusal::method("PATCH")),
        _ => Err(Refusal::not_found(
            "no such resource; there are query, search, sobjects and composite/sobjects",
        )),
    }
}
