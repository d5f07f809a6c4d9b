//! What Salesforce's tools print beside their result, or in place of one.

use super::error::{LoadError, Result, quoted};

const CLI_MESSAGES: &[&str] = &[
    "Querying Data",
    "Total number of records retrieved",
    "Warning:",
    "WARNING:",
    "›",
    "»",
];
/// What the Bulk API, the CLI, Inspector and Workbench write for a result without records.
const NO_RECORDS: &[&str] = &[
    "Records not found for this query",
    "Your query returned no results",
    "No data exported",
    "Sorry, no records returned",
];
const FAILURES: &[&str] = &["Error (", "Error:", "ERROR running", "ERROR at Row"];

/// Whether a line is the CLI's own. One that reports a failure or a cut-off result is an error.
pub fn is_cli_message(line: &str) -> Result<bool> {
    let line = line.trim_matches(|c: char| c.is_whitespace() || c == '\u{feff}');
    if FAILURES.iter().any(|start| line.starts_with(start)) {
        return Err(failed_query(line));
    }
    let is_message = line == "\u{1a}"
        || says_no_records(line)
        || CLI_MESSAGES.iter().any(|start| line.starts_with(start));
    if is_message && line.contains("query result is missing") {
        return Err(cut_off("the Salesforce CLI says that records are missing"));
    }
    Ok(is_message)
}

pub fn says_no_records(line: &str) -> bool {
    let line = line.trim_matches(|c: char| c.is_whitespace() || "\u{feff}\",;.".contains(c));
    NO_RECORDS
        .iter()
        .any(|message| message.eq_ignore_ascii_case(line))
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
