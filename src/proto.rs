//! The messages, clients and servers generated from `proto/`.

pub(crate) mod borrowed;
pub(crate) mod wire;

/// Package `grantd.v1`.
#[allow(missing_docs, clippy::all, clippy::restriction, reason = "generated code")]
pub mod v1 {
    tonic::include_proto!("grantd.v1");
}

/// Every file of the wire contract, for gRPC reflection.
pub(crate) const DESCRIPTORS: &[u8] = tonic::include_file_descriptor_set!("descriptors");
