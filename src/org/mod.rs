//! Orgs: their writer, the swap of snapshots, and their registry.
