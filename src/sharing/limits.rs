//! The sizes past which sharing refuses a rule or a request. docs/limits.md lists them.

/// Sharing rules on one object. Salesforce allows 300, and 500 on request.
pub const RULES_PER_OBJECT: usize = 2_000;
/// Items in one criteria rule.
pub const ITEMS_PER_RULE: usize = 100;
/// Bytes in one item's value, one boolean filter, or one side of a restriction rule.
pub const EXPRESSION_BYTES: usize = 16_384;
/// Parentheses and NOTs inside one another.
pub const LOGIC_DEPTH: usize = 16;
/// Masters of one detail. Salesforce allows 2.
pub const MASTERS: usize = 4;
/// Levels of masters above a detail. Salesforce allows 3.
pub const MASTER_DEPTH: usize = 5;

/// Records in one request.
pub const RECORDS: usize = 10_000;
/// Related rows in one request.
pub const RELATED_ROWS: usize = 50_000;
/// Shares in their short form, over one list of rows. Each is a few bytes that become a whole row.
pub const SHARES: usize = 50_000;
/// Fields in one row. Salesforce allows 900 custom fields on an object.
pub const FIELDS_PER_ROW: usize = 2_000;
/// Tests made to answer one request. Many records that share many related rows multiply them.
pub const STEPS: usize = 5_000_000;
/// Paths in one explanation.
pub const PATHS: usize = 1_000;

/// Parameters of one filter. SQLite takes 32,766, and the caller needs some too.
pub const PARAMETERS: usize = 30_000;
/// Bytes in one filter, so that it fits in gRPC's usual 4 MiB.
pub const FILTER_BYTES: usize = 4_000_000;
