//! What the proto files declare, for reflection, for health, and to check the table of RPCs against.

use std::sync::LazyLock;

use prost::Message;
use prost_types::FileDescriptorSet;

use crate::proto;

/// Every file that describes a service that is served.
pub const FILE_SETS: [&[u8]; 4] = [
    proto::DESCRIPTORS,
    tonic_health::pb::FILE_DESCRIPTOR_SET,
    tonic_reflection::pb::v1::FILE_DESCRIPTOR_SET,
    tonic_reflection::pb::v1alpha::FILE_DESCRIPTOR_SET,
];

pub struct Method {
    /// With its package.
    pub service: String,
    pub name: String,
    pub streams_requests: bool,
    pub streams_replies: bool,
}

pub static METHODS: LazyLock<Vec<Method>> = LazyLock::new(|| {
    let mut methods = Vec::new();
    let sets = FILE_SETS.into_iter().flat_map(FileDescriptorSet::decode);
    for file in sets.flat_map(|set| set.file) {
        for service in &file.service {
            for method in &service.method {
                methods.push(Method {
                    service: format!("{}.{}", file.package(), service.name()),
                    name: method.name().to_owned(),
                    streams_requests: method.client_streaming(),
                    streams_replies: method.server_streaming(),
                });
            }
        }
    }
    methods
});
