//! `grantd validate`.

use std::process::ExitCode;

use anyhow::Result;
use clap::builder::BoolishValueParser;
use serde_json::{Value as Json, json};

use super::origin::{self, Origin};
use super::output::{self, Format, Output, Table, count};
use super::subject::Subject;
use super::{FAILED, NO};
use crate::format::Warning;
use crate::insight::noun;
use crate::model::{Kind, Permission};
use crate::snapshot::{AggregateDifference, Snapshot};

/// How many permissions a difference names before it counts the rest.
const EXAMPLES: usize = 5;

/// List the warnings and errors in an org's files. Exits with 2 if they cannot be loaded
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  grantd validate --from examples/org
  grantd validate --from examples/org --strict --format json")]
pub struct Args {
    /// Exit with 1 if there is any warning
    #[arg(long, env = "GRANTD_STRICT", value_parser = BoolishValueParser::new())]
    strict: bool,
    #[command(flatten)]
    output: output::Args,
    #[command(flatten)]
    origin: Origin,
}

#[derive(Default)]
struct Report {
    org: String,
    error: Option<String>,
    warnings: Vec<Warning>,
    notes: Vec<Warning>,
    sharing_notes: Vec<String>,
    differences: Vec<AggregateDifference>,
    counts: Vec<(&'static str, usize)>,
}

pub fn run(
    Args {
        strict,
        output,
        origin,
    }: Args,
) -> Result<ExitCode> {
    let mut reports = Vec::new();
    if origin.files.are_given() {
        for (org, paths) in origin.files.by_org(origin.server.org())? {
            reports.push(match origin.files.load(&paths) {
                Ok(loaded) => Report {
                    warnings: loaded.warnings,
                    notes: loaded.notes,
                    ..Report::of(org, &origin::index(loaded.tables))
                },
                Err(error) => Report {
                    org,
                    error: Some(error.to_string()),
                    ..Report::default()
                },
            });
        }
    } else {
        reports.push(Report::of(origin.org()?, &origin.snapshot()?));
    }
    output.print(|output| match output.format {
        Format::Table => reports.iter().try_for_each(|report| report.print(output)),
        Format::Json => output.json(&reports.iter().map(Report::json).collect()),
        Format::Csv => {
            let rows = reports.iter().flat_map(|report| {
                let row = |(level, text, times): (&str, String, usize)| {
                    [
                        report.org.as_str().into(),
                        level.into(),
                        times.into(),
                        text.into(),
                    ]
                };
                report.findings().chain(report.notes()).map(row)
            });
            output.table(&Table::new(&["org", "level", "count", "message"], rows))
        }
    })?;
    Ok(match () {
        () if reports.iter().any(|report| report.error.is_some()) => FAILED.into(),
        () if strict
            && reports
                .iter()
                .any(|report| report.findings().next().is_some()) =>
        {
            NO.into()
        }
        () => ExitCode::SUCCESS,
    })
}

impl Report {
    fn of(org: String, snapshot: &Snapshot) -> Self {
        let (tables, subjects) = (snapshot.tables(), Subject::all(snapshot.tables()));
        let of_kind = |kind| {
            (
                noun(kind),
                subjects
                    .iter()
                    .filter(|subject| subject.kind == kind)
                    .count(),
            )
        };
        let mut counts = vec![
            ("user", tables.len(Kind::User)),
            of_kind(Kind::Profile),
            of_kind(Kind::PermissionSet),
            of_kind(Kind::PermissionSetGroup),
            ("assignment", tables.len(Kind::PermissionSetAssignment)),
            ("object permission", tables.len(Kind::ObjectPermissions)),
            ("field permission", tables.len(Kind::FieldPermissions)),
        ];
        for (noun, kind) in [
            ("role", Kind::UserRole),
            ("public group", Kind::Group),
            ("sharing rule", Kind::SharingRule),
            ("restriction rule", Kind::RestrictionRule),
        ] {
            if tables.len(kind) > 0 {
                counts.push((noun, tables.len(kind)));
            }
        }
        Self {
            org,
            differences: snapshot.aggregate_differences(),
            sharing_notes: snapshot.sharing_notes(),
            counts,
            ..Self::default()
        }
    }

    fn findings(&self) -> impl Iterator<Item = (&'static str, String, usize)> {
        let errors = self.error.iter().map(|error| ("error", error.clone(), 1));
        let warnings = self
            .warnings
            .iter()
            .map(|warning| ("warning", warning.to_string(), warning.count));
        errors.chain(warnings).chain(
            self.differences
                .iter()
                .map(|difference| ("warning", describe(difference), 1)),
        )
    }

    fn notes(&self) -> impl Iterator<Item = (&'static str, String, usize)> {
        let of_files = self
            .notes
            .iter()
            .map(|note| ("note", note.to_string(), note.count));
        let of_sharing = self
            .sharing_notes
            .iter()
            .map(|note| ("note", note.clone(), 1));
        of_files.chain(of_sharing)
    }

    fn print(&self, output: &mut Output) -> Result<()> {
        for (level, text, _) in self.findings().chain(self.notes()) {
            output.remark(level, text)?;
        }
        if self.error.is_some() {
            return output.line(format!("org {}: cannot be loaded", self.org));
        }
        let counts: Vec<_> = self
            .counts
            .iter()
            .map(|(noun, number)| count(*number, noun))
            .collect();
        output.line(format!(
            "org {}: {}; {}",
            self.org,
            counts.join(", "),
            count(self.findings().count(), "warning")
        ))
    }

    fn json(&self) -> Json {
        let names = |permissions: &[Permission<String>]| {
            permissions
                .iter()
                .map(ToString::to_string)
                .collect::<Json>()
        };
        let warning = |found: &Warning| json!({ "message": found.message, "count": found.count, "examples": found.examples, "help": found.help });
        let difference = |found: &AggregateDifference| {
            json!({
                "group": found.group,
                "only_in_aggregate": names(&found.only_in_aggregate),
                "only_in_components": names(&found.only_in_components),
            })
        };
        json!({
            "org": self.org,
            "error": self.error,
            "warnings": self.warnings.iter().map(warning).collect::<Json>(),
            "notes": self.notes.iter().map(warning).collect::<Json>(),
            "sharing_notes": self.sharing_notes,
            "aggregate_differences": self.differences.iter().map(difference).collect::<Json>(),
            "counts": self.counts.iter().map(|(noun, number)| (noun.replace(' ', "_") + "s", *number)).collect::<Json>(),
        })
    }
}

fn describe(difference: &AggregateDifference) -> String {
    let mut text = format!(
        "Salesforce's aggregate of the group {:?}, which decides, differs from its members",
        difference.group
    );
    for (side, only) in [
        ("the aggregate", &difference.only_in_aggregate),
        ("the members", &difference.only_in_components),
    ] {
        let mut names: Vec<_> = only
            .iter()
            .take(EXAMPLES)
            .map(ToString::to_string)
            .collect();
        names
            .extend((only.len() > EXAMPLES).then(|| format!("and {} more", only.len() - EXAMPLES)));
        if !names.is_empty() {
            text += &format!("\n  only in {side}: {}", names.join(", "));
        }
    }
    text
}
