//! The `grantd` command.

fn main() {}
