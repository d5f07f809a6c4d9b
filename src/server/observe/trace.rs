//! A server span for each traced call, joined to the caller's W3C `traceparent`.

mod otlp;

use std::time::{Duration, SystemTime};

use http::{HeaderMap, Method, StatusCode};
use metrics::Counter;
use tokio::sync::{mpsc, oneshot};
use tonic::Code;

use crate::server::config::Telemetry;

const QUEUE: usize = 8_192;

#[derive(Clone)]
pub struct Tracer {
    queue: mpsc::Sender<Message>,
    sample: f64,
    dropped: Counter,
}

enum Message {
    Ended(Ended),
    Flush(oneshot::Sender<()>),
}

pub struct Span {
    tracer: Tracer,
    parent: Parent,
    start: SystemTime,
}

#[derive(Clone, Copy, Debug, PartialEq)]
struct Parent {
    trace: u128,
    /// Zero where the trace starts here.
    span: u64,
    sampled: bool,
}

struct Ended {
    parent: Parent,
    start: SystemTime,
    end: SystemTime,
    call: Call,
}

enum Call {
    /// The service, the method and the status.
    Rpc(&'static str, &'static str, Code),
    Http(Method, &'static str, StatusCode),
}

impl Tracer {
    /// Exports from the current runtime.
    pub fn export(telemetry: &Telemetry) -> Option<Self> {
        let collector = telemetry.otlp_endpoint.clone()?;
        let (queue, messages) = mpsc::channel(QUEUE);
        let dropped = metrics::counter!("grantd_spans_dropped_total");
        tokio::spawn(otlp::export(collector, messages, dropped.clone()));
        Some(Self {
            queue,
            sample: telemetry.trace_sample,
            dropped,
        })
    }

    pub fn start(&self, headers: &HeaderMap) -> Option<Box<Span>> {
        let given = headers
            .get("traceparent")
            .and_then(|value| Parent::parse(value.to_str().ok()?));
        let parent = given.unwrap_or_else(|| Parent {
            trace: fastrand::u128(1..),
            span: 0,
            sampled: fastrand::f64() < self.sample,
        });
        parent.sampled.then(|| {
            Box::new(Span {
                tracer: self.clone(),
                parent,
                start: SystemTime::now(),
            })
        })
    }

    pub async fn flush(&self, timeout: Duration) {
        let (done, flushed) = oneshot::channel();
        let flushing =
            async { self.queue.send(Message::Flush(done)).await.is_ok() && flushed.await.is_ok() };
        if tokio::time::timeout(timeout, flushing).await != Ok(true) {
            tracing::warn!("the last spans could not be sent");
        }
    }
}

impl Span {
    pub fn end_rpc(self, service: &'static str, method: &'static str, code: Code) {
        self.end(Call::Rpc(service, method, code));
    }

    pub fn end_http(self, method: Method, route: &'static str, status: StatusCode) {
        self.end(Call::Http(method, route, status));
    }

    fn end(self, call: Call) {
        let ended = Ended {
            parent: self.parent,
            start: self.start,
            end: SystemTime::now(),
            call,
        };
        if self.tracer.queue.try_send(Message::Ended(ended)).is_err() {
            self.tracer.dropped.increment(1);
        }
    }
}

impl Parent {
    fn parse(header: &str) -> Option<Self> {
        let mut parts = header.split('-');
        let mut hex = |digits| {
            let is_hex = |part: &&str| {
                part.len() == digits
                    && part
                        .bytes()
                        .all(|byte| matches!(byte, b'0'..=b'9' | b'a'..=b'f'))
            };
            u128::from_str_radix(parts.next().filter(is_hex)?, 16).ok()
        };
        let version = hex(2)?;
        let trace = hex(32)?;
        let span = hex(16)?;
        let flags = hex(2)?;
        // Later versions may add parts.
        let is_valid =
            version != 0xff && trace != 0 && span != 0 && (version > 0 || parts.next().is_none());
        is_valid.then_some(Self {
            trace,
            span: span as u64,
            sampled: flags & 1 == 1,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_well_formed_traceparent_is_joined() {
        let (trace, span) = (format!("{:032x}", 0xab), format!("{:016x}", 0xcd));
        let parent = |sampled| {
            Some(Parent {
                trace: 0xab,
                span: 0xcd,
                sampled,
            })
        };
        assert_eq!(
            Parent::parse(&format!("00-{trace}-{span}-03")),
            parent(true)
        );
        assert_eq!(
            Parent::parse(&format!("01-{trace}-{span}-00-more")),
            parent(false)
        );
        let zeros = "0".repeat(32);
        for bad in [
            format!("ff-{trace}-{span}-01"),
            format!("00-{zeros}-{span}-01"),
            format!("00-{trace}-{span}-01-more"),
            format!("00-{trace}-cd-01"),
        ] {
            assert_eq!(Parent::parse(&bad), None, "{bad}");
        }
    }
}
