//! Every unary RPC of `grantd.v1` as JSON: `POST /package.Service/Method`, in protobuf's JSON form.
//!
//! The request is transcoded to protobuf and given to the handler that gRPC uses, so the two cannot differ.

use std::sync::{Arc, LazyLock};

use axum::extract::Request;
use axum::response::{IntoResponse, Response};
use axum::{Router, routing};
use bytes::Bytes;
use http::header::CONTENT_TYPE;
use prost::Message;
use prost_reflect::{
    DescriptorPool, DynamicMessage, MessageDescriptor, MethodDescriptor, SerializeOptions,
};

use super::{errors, json};
use crate::proto::wire::Fault;
use crate::proto::{self, encoding};
use crate::server::grpc::{Handler, RPCS, Rpc, UnaryHandler};
use crate::service::{Caller, Error, Result, SMALL_MESSAGE, Service};

/// What a string or a message takes in a [`DynamicMessage`], and again as JSON.
const BYTES_PER_FIELD: usize = 256;
/// A request's org is not known until its body is parsed, so transcoding takes turns under a name that no org has.
const TRANSCODING_QUEUE: &str = "(json)";

/// Built at the first use, so that a server without JSON callers never holds it.
static POOL: LazyLock<DescriptorPool> =
    LazyLock::new(|| DescriptorPool::decode(proto::DESCRIPTORS).unwrap_or_default());

/// The RPCs that are served as JSON.
pub fn all() -> impl Iterator<Item = (&'static Rpc, &'static UnaryHandler)> {
    RPCS.iter().filter_map(|rpc| match &rpc.handler {
        Handler::Unary(handler) if rpc.path.starts_with("/grantd.") => Some((rpc, handler)),
        _ => None,
    })
}

pub fn find(path: &str) -> Option<&'static Rpc> {
    all().map(|(rpc, _)| rpc).find(|rpc| rpc.path == path)
}

pub fn descriptor(rpc: &Rpc) -> Option<MethodDescriptor> {
    let (service, method) = rpc.names();
    let service = POOL.get_service_by_name(service)?;
    service.methods().find(|found| found.name() == method)
}

pub fn router(service: &Arc<Service>) -> Router {
    let mut router = Router::new();
    for (rpc, handler) in all() {
        let service = service.clone();
        let respond = move |request: Request| async move {
            let response = call(service, rpc, handler, request).await;
            response.unwrap_or_else(|error| errors::rpc(&error))
        };
        router = router.route(rpc.path, routing::post(respond));
    }
    router
}

async fn call(
    service: Arc<Service>,
    rpc: &Rpc,
    handler: &UnaryHandler,
    request: Request,
) -> Result<Response> {
    let (head, body) = request.into_parts();
    let caller = Caller::of(&head.extensions)?;
    json::require_content_type(&head.headers)?;
    let body = json::body(body).await?;
    let method = descriptor(rpc).ok_or_else(|| Error::internal("the method has no descriptor"))?;
    let request_type = method.input();
    let response_type = method.output();

    let request = if body.len() <= SMALL_MESSAGE {
        from_json(request_type, &body)?
    } else {
        let budget = service.budget.clone();
        let transcode = move || {
            let _parsed = budget.hold(json::parsed_size(&body))?;
            budget.track(from_json(request_type, &body)?)
        };
        service
            .run_in_turn(&caller, TRANSCODING_QUEUE, transcode)
            .await?
    };
    let response = handler(service.clone(), caller.clone(), request).await?;
    // A write has been made by now, so its response must not be refused.
    let body = if response.len() <= SMALL_MESSAGE || rpc.need.is_write() {
        to_json(response_type, &response)?
    } else {
        let budget = service.budget.clone();
        let transcode = move || {
            let _decoded =
                budget.hold(encoding::count_fields(&response).allocated * BYTES_PER_FIELD)?;
            to_json(response_type, &response)
        };
        service
            .run_in_turn(&caller, TRANSCODING_QUEUE, transcode)
            .await?
    };
    Ok(([(CONTENT_TYPE, "application/json")], body).into_response())
}

/// An unknown member is an error: a misspelt `validateOnly` or `scope` must not be passed over.
fn from_json(message_type: MessageDescriptor, body: &[u8]) -> Result<Bytes> {
    let body = body.strip_prefix("\u{feff}".as_bytes()).unwrap_or(body);
    if body.is_empty() {
        return Ok(Bytes::new());
    }
    let mut parser = serde_json::Deserializer::from_slice(body);
    let malformed = |error: serde_json::Error| Fault::new("body", error.to_string());
    let message = DynamicMessage::deserialize(message_type, &mut parser).map_err(malformed)?;
    parser.end().map_err(malformed)?;
    Ok(message.encode_to_vec().into())
}

/// Fields at their default are written too, so that a denial says `"allowed": false`.
fn to_json(message_type: MessageDescriptor, message: &[u8]) -> Result<Vec<u8>> {
    let message = DynamicMessage::decode(message_type, message)
        .map_err(|error| Error::internal(error.to_string()))?;
    let options = SerializeOptions::new().skip_default_fields(false);
    let mut writer = serde_json::Serializer::new(Vec::new());
    message
        .serialize_with_options(&mut writer, &options)
        .map_err(|error| Error::internal(error.to_string()))?;
    Ok(writer.into_inner())
}
