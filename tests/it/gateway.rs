//! Envoy and AuthZEN.
