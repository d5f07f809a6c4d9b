//! The commands diff, test and audit.
