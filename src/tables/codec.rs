//! The stored form of tables and edits.
