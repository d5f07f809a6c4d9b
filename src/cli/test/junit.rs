//! Results in the JUnit XML that CI systems read.

use super::{Case, Suite};
use crate::cli::output::printable;

/// XML has no way to write most control characters, nor these two.
fn escaped(text: &str) -> String {
    quick_xml::escape::escape(printable(text).replace(['\u{fffe}', '\u{ffff}'], "\u{fffd}"))
        .into_owned()
}

pub fn xml(suites: &[Suite]) -> String {
    let tests: usize = suites.iter().map(|suite| suite.cases.len()).sum();
    let failures: usize = suites.iter().map(Suite::failures).sum();
    let suites: String = suites.iter().map(suite).collect();
    format!(
        "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n\
         <testsuites name=\"grantd\" tests=\"{tests}\" failures=\"{failures}\">\n{suites}</testsuites>\n"
    )
}

fn suite(suite: &Suite) -> String {
    let file = escaped(&suite.file);
    let tests = suite.cases.len();
    let failures = suite.failures();
    let cases: String = suite.cases.iter().map(|one| case(&file, one)).collect();
    format!(
        "  <testsuite name=\"{file}\" tests=\"{tests}\" failures=\"{failures}\" errors=\"0\">\n{cases}  </testsuite>\n"
    )
}

fn case(file: &str, case: &Case) -> String {
    let name = escaped(&case.name);
    let line = case.line;
    let start = format!(
        "    <testcase name=\"{name}\" classname=\"{file}\" file=\"{file}\" line=\"{line}\""
    );
    let Some(failure) = &case.failure else {
        return format!("{start}/>\n");
    };
    let message = escaped(&failure.message);
    let mut text = message.clone();
    for line in &failure.explanation {
        text += &format!("\n{}", escaped(line));
    }
    format!("{start}>\n      <failure message=\"{message}\">{text}</failure>\n    </testcase>\n")
}
