//! Connects to a grantd server.
