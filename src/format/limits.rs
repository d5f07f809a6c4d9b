//! The bounds on input. Each lies far above what a real org needs.

/// Levels of YAML or XML. JSON is held to the 128 of its parser.
pub const MAX_DEPTH: usize = 32;
/// The values that the aliases of one YAML file may stand for.
pub const MAX_ALIAS_EXPANSION: usize = 2_000_000;
