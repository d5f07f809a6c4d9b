//! Sends spans to a collector as OTLP's JSON over HTTP. A batch that fails is counted and dropped.
//!
//! opentelemetry-otlp 0.33 would replace about a hundred lines of this with 13 more packages, among them
//! further versions of rand and getrandom, and that is before an HTTP client. Its batch processor also
//! keeps its count of dropped spans private, and `grantd_spans_dropped_total` must report it.

use std::time::{Duration, SystemTime, UNIX_EPOCH};

use bytes::Bytes;
use http::header::{CONTENT_TYPE, HOST};
use http_body_util::Full;
use metrics::Counter;
use serde_json::{Value, json};
use tokio::sync::mpsc;
use tokio::time::{Instant, timeout, timeout_at};
use tonic::Code;

use super::{Call, Ended, Message};
use crate::client::{self, Address};

const MAX_BATCH: usize = 512;
const MAX_DELAY: Duration = Duration::from_secs(1);
const TIMEOUT: Duration = Duration::from_secs(10);
const KIND_SERVER: u8 = 2;
const STATUS_UNSET: u8 = 0;
const STATUS_ERROR: u8 = 2;

pub(super) async fn export(
    collector: Address,
    mut messages: mpsc::Receiver<Message>,
    dropped: Counter,
) {
    let service = std::env::var("OTEL_SERVICE_NAME").unwrap_or_else(|_| "grantd".to_owned());
    let mut was_failing = false;
    while let Some(first) = messages.recv().await {
        let mut spans = Vec::new();
        let mut next = Some(first);
        let deadline = Instant::now() + MAX_DELAY;
        while let Some(Message::Ended(span)) = &next {
            spans.push(span.to_json());
            next = if spans.len() < MAX_BATCH {
                timeout_at(deadline, messages.recv()).await.ok().flatten()
            } else {
                None
            };
        }
        if !spans.is_empty() {
            let count = spans.len() as u64;
            let sent = timeout(TIMEOUT, post(&collector, batch(&service, spans)))
                .await
                .unwrap_or_else(|late| Err(late.into()));
            if let Err(error) = &sent {
                dropped.increment(count);
                if !was_failing {
                    tracing::warn!(%error, %collector, "cannot send spans");
                }
            }
            was_failing = sent.is_err();
        }
        if let Some(Message::Flush(done)) = next {
            done.send(()).unwrap_or_default();
        }
    }
}

async fn post(collector: &Address, batch: Value) -> anyhow::Result<()> {
    let request = http::Request::post("/v1/traces")
        .header(HOST, collector.authority())
        .header(CONTENT_TYPE, "application/json");
    let request = request.body(Full::new(Bytes::from(batch.to_string())))?;
    let (mut sender, connection) =
        hyper::client::conn::http1::handshake(client::dial(collector.clone(), None).await?).await?;
    // The connection ends when the sender and the response are dropped.
    let exchange = async move {
        sender
            .send_request(request)
            .await
            .map(|response| response.status())
    };
    let status = tokio::join!(exchange, connection).0?;
    anyhow::ensure!(status.is_success(), "the collector answered {status}");
    Ok(())
}

fn batch(service: &str, spans: Vec<Value>) -> Value {
    let resource = [
        text("service.name", service),
        text("service.version", env!("CARGO_PKG_VERSION")),
    ];
    json!({"resourceSpans": [{"resource": {"attributes": resource}, "scopeSpans": [{"scope": {"name": "grantd"}, "spans": spans}]}]})
}

fn text(key: &str, value: &str) -> Value {
    json!({"key": key, "value": {"stringValue": value}})
}

fn number(key: &str, value: u16) -> Value {
    json!({"key": key, "value": {"intValue": value.to_string()}})
}

impl Ended {
    fn to_json(&self) -> Value {
        let (name, attributes, failed) = match &self.call {
            Call::Rpc(service, method, code) => (
                format!("{service}/{method}"),
                vec![
                    text("rpc.system", "grpc"),
                    text("rpc.service", service),
                    text("rpc.method", method),
                    number("rpc.grpc.status_code", *code as u16),
                ],
                matches!(
                    code,
                    Code::Unknown
                        | Code::DeadlineExceeded
                        | Code::Unimplemented
                        | Code::Internal
                        | Code::Unavailable
                        | Code::DataLoss
                ),
            ),
            Call::Http(method, route, status) => (
                format!("{method} {route}"),
                vec![
                    text("http.request.method", method.as_str()),
                    text("http.route", route),
                    number("http.response.status_code", status.as_u16()),
                ],
                status.is_server_error(),
            ),
        };
        let nanoseconds = |time: SystemTime| {
            time.duration_since(UNIX_EPOCH)
                .unwrap_or_default()
                .as_nanos()
                .to_string()
        };
        json!({
            "traceId": format!("{:032x}", self.parent.trace),
            "spanId": format!("{:016x}", fastrand::u64(1..)),
            "parentSpanId": if self.parent.span == 0 { String::new() } else { format!("{:016x}", self.parent.span) },
            "name": name,
            "kind": KIND_SERVER,
            "startTimeUnixNano": nanoseconds(self.start),
            "endTimeUnixNano": nanoseconds(self.end),
            "attributes": attributes,
            "status": {"code": if failed { STATUS_ERROR } else { STATUS_UNSET }},
        })
    }
}
