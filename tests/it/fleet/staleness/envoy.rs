//! As much of Envoy's ext_authz call as one check needs.

use std::collections::HashMap;

use super::*;

#[derive(prost::Message)]
struct CheckRequest {
    #[prost(message, tag = "1")]
    attributes: Option<Attributes>,
}

#[derive(prost::Message)]
struct Attributes {
    #[prost(message, tag = "4")]
    request: Option<Proxied>,
    #[prost(map = "string, string", tag = "10")]
    context_extensions: HashMap<String, String>,
}

#[derive(prost::Message)]
struct Proxied {
    #[prost(message, tag = "2")]
    http: Option<Http>,
}

#[derive(prost::Message)]
struct Http {
    #[prost(map = "string, string", tag = "3")]
    headers: HashMap<String, String>,
}

#[derive(prost::Message)]
struct CheckResponse {
    #[prost(message, tag = "1")]
    status: Option<tonic_types::Status>,
}

/// The verdict on whether Ana has what Sales gives. The call itself must succeed, or Envoy might let her through.
pub fn ask(channel: Channel) -> Result<(), Status> {
    let map = |pairs: &[(&str, &str)]| {
        pairs
            .iter()
            .map(|(key, value)| (key.to_string(), value.to_string()))
            .collect()
    };
    let request = Some(Proxied {
        http: Some(Http {
            headers: map(&[("x-user", "ana")]),
        }),
    });
    let context_extensions = map(&[("permission", "ApiEnabled"), ("user_header", "x-user")]);
    let request = tonic::Request::new(CheckRequest {
        attributes: Some(Attributes {
            request,
            context_extensions,
        }),
    });
    let response: Result<CheckResponse, _> = call(async {
        let mut client = tonic::client::Grpc::new(channel);
        client.ready().await.unwrap();
        let path = "/envoy.service.auth.v3.Authorization/Check"
            .parse()
            .unwrap();
        client
            .unary(request, path, tonic_prost::ProstCodec::default())
            .await
    });
    let verdict = response.unwrap().status.unwrap();
    if verdict.code == 0 {
        Ok(())
    } else {
        Err(Status::new(verdict.code.into(), verdict.message))
    }
}
