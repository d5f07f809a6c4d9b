//! The explorer's routes.
