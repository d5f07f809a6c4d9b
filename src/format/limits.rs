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
/// The files in it that are read, or a gzip file, unpacked.
pub const MAX_UNPACKED_SIZE: u64 = 2048 * MIB;
/// A gzip file may unpack to this many times its size. Real tables reach about 30.
pub const MAX_GZIP_RATIO: u64 = 100;
/// What any gzip file may unpack to, however small it is.
pub const GZIP_ALLOWANCE: u64 = 64 * MIB;
/// A workbook, which is held in memory while it is read.
pub const MAX_WORKBOOK_SIZE: u64 = 128 * MIB;
/// Its parts, unpacked, and the text of its cells.
pub const MAX_UNPACKED_WORKBOOK_SIZE: u64 = 512 * MIB;
/// The lines above a CSV's header.
pub const MAX_TITLE_LINES: usize = 20;

pub fn in_mib(size: u64) -> String {
    format!("{} MiB", size / MIB)
}
