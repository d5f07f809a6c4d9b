//! The bounds on input. Each lies far above what a real org needs.

const MIB: u64 = 1 << 20;

/// Levels of YAML or XML. JSON is held to the 127 of its parser.
pub const MAX_DEPTH: usize = 32;
/// The values that the aliases of one YAML file may stand for.
pub const MAX_ALIAS_EXPANSION: usize = 2_000_000;
/// A CSV or JSON file, which is streamed.
pub const MAX_FILE_SIZE: u64 = 4096 * MIB;
/// What is parsed in one piece: an XML or YAML file, a CSV row, or one JSON record with its children.
pub const MAX_DOCUMENT_SIZE: u64 = 64 * MIB;
/// The columns of a CSV. Subqueries make it wide, with a few for each child.
pub const MAX_COLUMNS: usize = 100_000;
/// A zip archive, which is held in memory while it is read.
pub const MAX_ZIP_SIZE: u64 = 512 * MIB;
/// The files in it that are read, unpacked.
pub const MAX_UNPACKED_SIZE: u64 = 2048 * MIB;
/// The lines above a CSV's header.
pub const MAX_TITLE_LINES: usize = 20;

pub fn in_mib(size: u64) -> String {
    format!("{} MiB", size / MIB)
}
