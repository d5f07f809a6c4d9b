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
    let (file, tests, failures) = (escaped(&suite.file), suite.cases.len(), suite.failures());
    let cases: String = suite.cases.iter().map(|one| case(&file, one)).collect();
    format!(
        "  <testsuite name=\"{file}\" tests=\"{tests}\" failures=\"{failures}\" errors=\"0\">\n{cases}  </testsuite>\n"
    )
}

fn case(
    file: &str,
    Case {
        line,
        name,
        failure,
    }: &Case,
) -> String {
    let start = format!(
        "    <testcase name=\"{}\" classname=\"{file}\" file=\"{file}\" line=\"{line}\"",
        escaped(name)
    );
    let Some((message, explanation)) = failure else {
        return format!("{start}/>\n");
    };
    let text = [message]
        .into_iter()
        .chain(explanation)
        .map(|line| escaped(line))
        .collect::<Vec<_>>()
        .join("\n");
    format!(
        "{start}>\n      <failure message=\"{}\">{text}</failure>\n    </testcase>\n",
        escaped(message)
    )
}
