//! `grantd test`.

mod junit;

use std::fs::File;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use anyhow::{Context, Result};

use super::NO;
use super::explain::tree;
use super::origin::Origin;
use super::output::{self, Format, Output, Table};
use super::question::Answer;
use crate::format::{LoadError, read_unicode};
use crate::insight::expect::{self, Evidence, Expectation, Failure};
use crate::snapshot::Clock;

const MAX_FILE_BYTES: u64 = 16 << 20;

/// Check expectations about who can do what. Exits with 0 if all hold, and with 1 if not
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  grantd test examples/tests.yaml --from examples/org
  grantd test examples/tests.yaml --from examples/org --junit report.xml")]
pub struct Args {
    /// YAML files of expectations
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// Also write the results to this file, as JUnit XML
    #[arg(long, env = "GRANTD_JUNIT", value_name = "PATH")]
    junit: Option<PathBuf>,
    #[command(flatten)]
    output: output::Args,
    #[command(flatten)]
    origin: Origin,
}

/// The results of one file.
struct Suite {
    file: String,
    cases: Vec<Case>,
}

struct Case {
    line: u32,
    name: String,
    failure: Option<Explained>,
}

struct Explained {
    message: String,
    explanation: Vec<String>,
    is_assessed: bool,
}

impl Suite {
    fn failures(&self) -> usize {
        self.cases
            .iter()
            .filter(|case| case.failure.is_some())
            .count()
    }
}

pub fn run(args: Args) -> Result<ExitCode> {
    let files = args
        .files
        .iter()
        .map(|path| read(path))
        .collect::<Result<Vec<_>>>()?;
    let snapshot = args.origin.snapshot()?;
    let clock = Clock::system();
    let case = |expectation: &Expectation| Case {
        line: expectation.line,
        name: if expectation.title.is_empty() {
            expectation.to_string()
        } else {
            format!("{}: {expectation}", expectation.title)
        },
        failure: expect::run(&snapshot, expectation, &clock)
            .err()
            .map(explained),
    };
    let suite = |(path, expectations): (&PathBuf, &Vec<Expectation>)| Suite {
        file: path.display().to_string(),
        cases: expectations.iter().map(case).collect(),
    };
    let suites: Vec<_> = args.files.iter().zip(&files).map(suite).collect();
    args.output.print(|output| {
        if output.format == Format::Table {
            report(output, &suites)
        } else {
            output.table(&rows(&suites))
        }
    })?;
    if let Some(path) = &args.junit {
        std::fs::write(path, junit::xml(&suites))
            .with_context(|| format!("cannot write {}", path.display()))?;
    }
    Ok(if suites.iter().all(|suite| suite.failures() == 0) {
        ExitCode::SUCCESS
    } else {
        NO.into()
    })
}

fn read(path: &Path) -> Result<Vec<Expectation>> {
    let name = path.display().to_string();
    let text = File::open(path)
        .map_err(LoadError::from)
        .and_then(|file| read_unicode(file, MAX_FILE_BYTES));
    Ok(text
        .and_then(|text| expect::read(&text))
        .map_err(|error| error.in_file(&name))?)
}

fn explained(failure: Failure) -> Explained {
    let mut lines = failure.evidence.into_iter().flat_map(evidence_lines);
    Explained {
        message: failure.message.or_else(|| lines.next()).unwrap_or_default(),
        explanation: lines.collect(),
        is_assessed: failure.is_assessed,
    }
}

/// The verdict, and under it what `grantd explain` would print.
fn evidence_lines(evidence: Evidence) -> Vec<String> {
    let answer = Answer {
        permission: evidence.permission,
        reason: evidence.explanation.decision.reason(),
        paths: evidence.explanation.paths,
        notes: evidence.explanation.notes,
    };
    let mut lines = vec![answer.verdict(&evidence.user)];
    for line in tree::lines(&answer) {
        if !line.is_empty() {
            lines.push(format!("  {line}"));
        }
    }
    for note in &answer.notes {
        lines.push(format!("  note: {note}"));
    }
    lines
}

fn report(output: &mut Output, suites: &[Suite]) -> Result<()> {
    let mut passed = 0;
    let mut failed = 0;
    let mut unassessed = 0;
    for suite in suites {
        for case in &suite.cases {
            let Some(failure) = &case.failure else {
                passed += 1;
                continue;
            };
            let label = if failure.is_assessed {
                failed += 1;
                "FAILED"
            } else {
                unassessed += 1;
                "NOT ASSESSED"
            };
            output.line(format!(
                "{label} {}:{}: {}",
                suite.file, case.line, case.name
            ))?;
            output.line(format!("  {}", failure.message))?;
            for line in &failure.explanation {
                output.line(format!("  {line}"))?;
            }
            output.line("")?;
        }
    }
    let mut summary = format!("{passed} passed, {failed} failed");
    if unassessed > 0 {
        summary += &format!(", {unassessed} not assessed");
    }
    output.line(summary)
}

fn rows(suites: &[Suite]) -> Table {
    let mut rows = Vec::new();
    for suite in suites {
        for case in &suite.cases {
            let failure = case.failure.as_ref();
            rows.push([
                suite.file.as_str().into(),
                case.line.into(),
                case.name.as_str().into(),
                failure.is_none().into(),
                failure.map(|failure| failure.message.as_str()).into(),
                failure.map(|failure| failure.explanation.join("\n")).into(),
                failure.is_none_or(|failure| failure.is_assessed).into(),
            ]);
        }
    }
    let columns = [
        "file",
        "line",
        "test",
        "passed",
        "message",
        "explanation",
        "assessed",
    ];
    Table::new(&columns, rows)
}
