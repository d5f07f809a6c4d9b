//! `grantd show`.

mod holdings;
mod links;
mod user;

use anyhow::{Context, Result};
use holdings::Holdings;
use serde_json::{Value as Json, json};

use super::origin::{Origin, Source};
use super::output::{self, Format, Output, Table};
use super::question::Session;
use super::subject::{self, Subject};
use crate::insight::noun;
use crate::model::schema::permission_set;
use crate::model::{Id, Kind};
use crate::snapshot::Snapshot;

/// Show all that a user, set, group or profile holds
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  grantd show --from examples/org
  grantd show --from examples/org ben@example.com
  grantd show --from examples/org Store_Team --format json
  grantd show --from examples/org 'profile:Standard User'")]
pub struct Args {
    /// A name or an id. user:, set:, group: or profile: before it says which.
    /// Without one, the profiles, sets and groups are listed
    name: Option<String>,
    #[command(flatten)]
    session: Session,
    #[command(flatten)]
    output: output::Args,
    #[command(flatten)]
    origin: Origin,
}

/// All that is shown of one user, set, group or profile.
struct Report {
    subject: Subject,
    links: Vec<links::Link>,
    holdings: Holdings,
    notes: Vec<String>,
}

pub fn run(args: Args) -> Result<()> {
    let source = args.origin.open()?;
    let mut subjects = match &source {
        Source::Files(snapshot) => Subject::all(snapshot.tables()),
        Source::Server(remote) => remote.subjects()?,
    };
    let Some(name) = &args.name else {
        subjects.sort_by_cached_key(Subject::order);
        let row = |one: Subject| [noun(one.kind).into(), one.name.into(), one.label.into()];
        let table = Table::new(&["type", "name", "label"], subjects.into_iter().map(row));
        return args.output.print(|output| output.table(&table));
    };
    let activated = &args.session.activated;
    let mut report = match &source {
        Source::Files(snapshot) => report(snapshot, name, activated)?,
        Source::Server(remote) => match user::from_server(remote, name, &subjects, activated)? {
            Some(report) => report,
            // No call says what a set, a group or a profile holds, so that takes the whole org.
            None => report(&remote.snapshot()?, name, activated)?,
        },
    };
    for name in activated {
        if let Err(unknown) = subject::find(&subjects, name, "set or group") {
            report.notes.push(unknown.to_string());
        }
    }
    args.output.print(|output| print(report, output))
}

fn find(snapshot: &Snapshot, text: &str) -> Result<Subject> {
    let tables = snapshot.tables();
    let (kind, name) = subject::split_kind(text);
    let mut known = Subject::all(tables);
    let mut users = Vec::new();
    if kind.is_none_or(|kind| kind == Kind::User) {
        users.extend(snapshot.user(name).map(Subject::of));
        if users.is_empty() {
            // The name may mean several users.
            let by_id = tables.by_id(Kind::User, &Id::new(name));
            users.extend(
                tables
                    .named(Kind::User, name)
                    .into_iter()
                    .chain(by_id)
                    .map(Subject::of),
            );
        }
    }
    let others: Vec<Subject> = subject::matching(&known, text)
        .into_iter()
        .cloned()
        .collect();
    let found: Vec<_> = users.iter().chain(&others).collect();
    if found.is_empty() {
        known.extend(tables.rows(Kind::User).map(Subject::of));
    }
    subject::only(&found, text, "user, set, group or profile", known.iter())
}

fn report(snapshot: &Snapshot, name: &str, activated: &[String]) -> Result<Report> {
    let subject = find(snapshot, name)?;
    if subject.kind == Kind::User {
        return user::from_snapshot(snapshot, &subject, activated);
    }
    let row = snapshot.tables().by_id(subject.kind, &subject.id);
    let row = row.context("the record is gone")?;
    let grantors = match subject.kind {
        Kind::Profile => Vec::from_iter(row.children(permission_set::PROFILE)),
        _ => vec![row],
    };
    Ok(Report {
        subject,
        links: links::members(row),
        holdings: Holdings::of_grantors(snapshot, grantors.iter().map(|row| row.handle())),
        notes: links::notes(row),
    })
}

fn print(report: Report, output: &mut Output) -> Result<()> {
    let Report {
        subject,
        links,
        holdings,
        notes,
    } = report;
    let links = links::table(links);
    match output.format {
        Format::Json => {
            return output.json(&json!({
                "type": noun(subject.kind),
                "name": subject.name,
                "id": subject.id.to_string(),
                "through": links.json(),
                "permissions": holdings.table().json(),
                "notes": Json::from(notes),
            }));
        }
        Format::Csv => output.table(&holdings.table())?,
        Format::Table => {
            output.line(format!("{subject} ({})", subject.id))?;
            let sections = holdings.sections();
            for table in [&links]
                .into_iter()
                .chain(&sections)
                .filter(|table| table.len() > 0)
            {
                output.line("")?;
                output.table(table)?;
            }
            if sections.iter().all(|table| table.len() == 0) {
                output.verbatim(b"\nholds nothing\n")?;
            }
        }
    }
    for note in &notes {
        output.note(note)?;
    }
    Ok(())
}
