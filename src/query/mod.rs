//! SOQL, SOSL, retrieve and describe over an org's tables, driven by the schema. No I/O, no async, no protobuf.
//!
//! A query is parsed (`parse`), its names are bound to columns (`scope`), its filter is planned (`plan`) and
//! picks rows (`matching`) from the stored and derived records (`view`). An answer keeps only where those
//! rows are, and renders them a page at a time.

mod aggregate;
mod answer;
mod context;
mod cursors;
mod dates;
mod describe;
mod error;
mod field;
mod filter;
mod limits;
mod logic;
mod matching;
mod metadata;
mod order;
mod pager;
mod parse;
mod pattern;
mod permissions;
mod plan;
mod position;
mod predicate;
mod render;
mod retrieve;
mod rows;
mod scalar;
mod scope;
mod search;
mod shape;
mod term;
#[cfg(test)]
mod tests;
mod view;

pub use answer::{Page, select};
pub use describe::{Description, FieldDescription, describe};
pub use error::{ErrorCode, QueryError};
pub use limits::{Limits, MemoryBudget};
pub use metadata::column_metadata;
pub use pager::{PageRequest, Pager};
pub use render::{JsonRecord, Links};
pub use retrieve::{lookup, retrieve};
pub use scalar::Scalar;
pub use scope::record_type;
pub use search::search;
pub use view::{Derived, derived, implicit_login_id};
