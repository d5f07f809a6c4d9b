//! Durability of the stores.
