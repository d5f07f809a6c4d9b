//! What the Salesforce CLI prints beside its result, which ends up in a file when streams are merged.

use super::error::{LoadError, Result, quoted};

const CLI_MESSAGES: &[&str] = &[
    "Querying Data",
    "Total number of records retrieved",
    "Warning:",
    "WARNING:",
    "›",
    "»",
];
const FAILURES: &[&str] = &["Error (", "Error:", "ERROR running", "ERROR at Row"];

/// Whether a line is the CLI's own. One that reports a failure or a cut-off result is an error.
pub fn is_cli_message(line: &str) -> Result<bool> {
    let line = line.trim_matches(|c: char| c.is_whitespace() || c == '\u{feff}');
    if FAILURES.iter().any(|start| line.starts_with(start)) {
        return Err(failed_query(line));
    }
    let is_cli_message =
        line == "\u{1a}" || CLI_MESSAGES.iter().any(|start| line.starts_with(start));
    if is_cli_message && line.contains("query result is missing") {
        return Err(cut_off("the Salesforce CLI says that records are missing"));
    }
    Ok(is_cli_message)
}

pub fn failed_query(message: &str) -> LoadError {
    LoadError::new(format!(
        "holds an error instead of records: {}",
        quoted(message)
    ))
    .help("run the query again")
}

pub fn cut_off(why: &str) -> LoadError {
    LoadError::new(format!("the export is cut off: {why}"))
        .help("export it again with SF_ORG_MAX_QUERY_LIMIT raised, or add its other pages")
}
