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
    /// A message, and the lines that explain it.
    failure: Option<(String, Vec<String>)>,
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
    let (snapshot, clock) = (args.origin.snapshot()?, Clock::system());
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

fn explained(Failure { message, evidence }: Failure) -> (String, Vec<String>) {
    let mut lines = evidence.into_iter().flat_map(
        |Evidence {
             user,
             permission,
             explanation,
         }| {
            let answer = Answer {
                permission,
                reason: explanation.decision.reason(),
                paths: explanation.paths,
                notes: explanation.notes,
            };
            let tree = tree::lines(&answer)
                .into_iter()
                .filter(|line| !line.is_empty());
            let details = tree
                .chain(answer.notes.iter().map(|note| format!("note: {note}")))
                .map(|line| format!("  {line}"));
            [answer.verdict(&user)]
                .into_iter()
                .chain(details)
                .collect::<Vec<_>>()
        },
    );
    (
        message.or_else(|| lines.next()).unwrap_or_default(),
        lines.collect(),
    )
}

fn report(output: &mut Output, suites: &[Suite]) -> Result<()> {
    for (suite, case) in suites
        .iter()
        .flat_map(|suite| suite.cases.iter().map(move |case| (suite, case)))
    {
        let Some((message, explanation)) = &case.failure else {
            continue;
        };
        output.line(format!(
            "FAILED {}:{}: {}",
            suite.file, case.line, case.name
        ))?;
        [message]
            .into_iter()
            .chain(explanation)
            .try_for_each(|line| output.line(format!("  {line}")))?;
        output.line("")?;
    }
    let total: usize = suites.iter().map(|suite| suite.cases.len()).sum();
    let failed: usize = suites.iter().map(Suite::failures).sum();
    output.line(format!("{} passed, {failed} failed", total - failed))
}

fn rows(suites: &[Suite]) -> Table {
    let rows = suites.iter().flat_map(|suite| {
        suite.cases.iter().map(|case| {
            let (message, explanation) = case
                .failure
                .clone()
                .map(|(message, lines)| (message, lines.join("\n")))
                .unzip();
            [
                suite.file.as_str().into(),
                case.line.into(),
                case.name.as_str().into(),
                case.failure.is_none().into(),
                message.into(),
                explanation.into(),
            ]
        })
    });
    Table::new(
        &["file", "line", "test", "passed", "message", "explanation"],
        rows,
    )
}
