//! The load test, and made-up orgs to run it on.
