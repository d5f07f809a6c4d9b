//! `grantd show`.

mod holdings;
mod links;

use anyhow::{Context, Result};
use holdings::Holdings;
use serde_json::{Value as Json, json};

use super::origin::Origin;
use super::output::{self, Format, Output, Table};
use super::question::Session;
use super::subject::{self, Subject};
use crate::insight::noun;
use crate::model::schema::permission_set;
use crate::model::{Id, Kind};
use crate::snapshot::{Clock, Snapshot};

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

pub fn run(args: Args) -> Result<()> {
    let snapshot = args.origin.snapshot()?;
    args.output.print(|output| match &args.name {
        Some(name) => show(
            &snapshot,
            &find(&snapshot, name)?,
            &args.session.activated,
            output,
        ),
        None => {
            let mut all = Subject::all(snapshot.tables());
            all.sort_by_cached_key(Subject::order);
            let rows = all
                .into_iter()
                .map(|one| [noun(one.kind).into(), one.name.into(), one.label.into()]);
            output.table(&Table::new(&["type", "name", "label"], rows))
        }
    })
}

fn find(snapshot: &Snapshot, text: &str) -> Result<Subject> {
    let (tables, (kind, name)) = (snapshot.tables(), subject::split_kind(text));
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

fn show(
    snapshot: &Snapshot,
    subject: &Subject,
    activated: &[String],
    output: &mut Output,
) -> Result<()> {
    let row = snapshot
        .tables()
        .by_id(subject.kind, &subject.id)
        .context("the record is gone")?;
    let clock = Clock::system();
    let holdings = match subject.kind {
        Kind::User => {
            let held = snapshot.held_by_user(&format!("id:{}", subject.id), activated, &clock);
            held.map(|held| Holdings::of_user(snapshot, &held))
                .unwrap_or_default()
        }
        Kind::Profile => Holdings::of_grantors(
            snapshot,
            row.children(permission_set::PROFILE)
                .map(|set| set.handle()),
        ),
        _ => Holdings::of_grantors(snapshot, [row.handle()]),
    };
    let (links, mut notes) = (links::table(row, &clock), links::notes(row));
    let unknown =
        |name: &String| subject::find(&Subject::all(snapshot.tables()), name, "set or group").err();
    notes.extend(
        activated
            .iter()
            .filter_map(unknown)
            .map(|error| error.to_string()),
    );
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
    notes.iter().try_for_each(|note| output.note(note))
}
