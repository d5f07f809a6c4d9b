//! The index that decisions are made from.
