//! The messages, clients and servers generated from `proto/`.
//!
//! ```no_run
//! use grantd::proto::v1::authorization_service_client::AuthorizationServiceClient;
//! use grantd::proto::v1::{CheckObjectRequest, ObjectAccess};
//!
//! # async fn ask() -> Result<bool, Box<dyn std::error::Error>> {
//! let mut client = AuthorizationServiceClient::connect("http://127.0.0.1:50051").await?;
//! let request = CheckObjectRequest {
//!     user: "ana@example.com".into(),
//!     object: "Account".into(),
//!     access: ObjectAccess::Edit.into(),
//!     ..Default::default()
//! };
//! // An error is no answer: deny.
//! let allowed = client.check_object(request).await.is_ok_and(|response| response.get_ref().allowed);
//! # Ok(allowed)
//! # }
//! ```

#[cfg(feature = "server")]
pub(crate) mod borrowed;
#[cfg(feature = "server")]
mod effect;
pub(crate) mod encoding;
pub(crate) mod sharing;
pub(crate) mod wire;

/// Package `grantd.v1`.
#[allow(
    missing_docs,
    clippy::all,
    clippy::restriction,
    reason = "generated code"
)]
pub mod v1 {
    tonic::include_proto!("grantd.v1");
}

/// Every file of the wire contract, for gRPC reflection.
pub(crate) const DESCRIPTORS: &[u8] = tonic::include_file_descriptor_set!("descriptors");

#[cfg(test)]
mod tests {
    use tonic::{Code, Request, Status};

    use super::v1::WatchResponse;
    use super::v1::watch_service_server::WatchService;

    struct WrittenBeforeTheRpc;

    impl WatchService for WrittenBeforeTheRpc {
        type WatchStream = tonic::codegen::BoxStream<WatchResponse>;
    }

    #[tokio::test]
    async fn a_server_need_not_implement_a_later_rpc() {
        let request = Request::new(Default::default());
        let refusal: Status = WrittenBeforeTheRpc.acknowledge(request).await.unwrap_err();
        assert_eq!(refusal.code(), Code::Unimplemented);
    }
}
