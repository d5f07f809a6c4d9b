//! The shipped manifests, against the binary.
