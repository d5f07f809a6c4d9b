//! The engine against small orgs.
