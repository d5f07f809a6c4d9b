//! `grantd who`.

use anyhow::{Result, ensure};
use clap::builder::BoolishValueParser;
use serde_json::json;

use super::origin::{Origin, Source};
use super::output::{self, Format, Output, Table, count};
use super::subject::Subject;
use super::{permission, record};
use crate::insight::noun;
use crate::model::{Kind, Permission, name, not_assessed};
use crate::proto::v1::{ListUsersWithPermissionResponse as UserList, User};
use crate::snapshot::{Clock, ListOptions, Snapshot};

/// List every user who has a permission, or the profiles, sets and groups that give it
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  grantd who --from examples/org delete Merchandise__c
  grantd who --from examples/org ModifyAllData --format csv
  grantd who --from examples/org edit Account.Phone --sets")]
pub struct Args {
    #[command(flatten)]
    permission: permission::Words,
    /// List the profiles, sets and groups that give it, as for an org without users
    #[arg(long, env = "GRANTD_SETS", value_parser = BoolishValueParser::new())]
    sets: bool,
    /// Also list deactivated and frozen users who would have it once active
    #[arg(long, env = "GRANTD_INCLUDE_INACTIVE", value_parser = BoolishValueParser::new())]
    include_inactive: bool,
    /// Also list users who would have it with their session-based sets activated
    #[arg(long, env = "GRANTD_INCLUDE_SESSION_BASED", value_parser = BoolishValueParser::new())]
    include_session_based: bool,
    #[command(flatten)]
    output: output::Args,
    #[command(flatten)]
    record: record::Args,
    #[command(flatten)]
    origin: Origin,
}

struct Listing {
    table: Table,
    summary: String,
    notes: Vec<String>,
    /// Why the table may lack any number of holders, if it may.
    not_assessed: Option<String>,
}

pub fn run(args: Args) -> Result<()> {
    if let Some(question) = args.record.question(&args.permission)? {
        ensure!(
            !(args.sets || args.include_inactive || args.include_session_based),
            "--record lists the users who may now, so it takes neither --sets nor an --include flag"
        );
        return question.list(&args.origin, &args.output);
    }
    let permission = args.permission.one()?;
    let permission = permission.borrowed();
    let options = ListOptions {
        include_inactive: args.include_inactive,
        include_session_based: args.include_session_based,
    };
    let listing = match args.origin.open()? {
        Source::Files(snapshot) if args.sets || snapshot.tables().len(Kind::User) == 0 => {
            givers(&snapshot, permission)
        }
        Source::Files(snapshot) => users(list(&snapshot, permission, options), permission),
        Source::Server(remote) if args.sets => givers(&remote.snapshot()?, permission),
        Source::Server(remote) => match remote.list(permission, options)? {
            Some(found) if found.users.is_empty() && remote.lacks_users() => {
                givers(&remote.snapshot()?, permission)
            }
            Some(found) => users(found, permission),
            // A download is always of one revision.
            None => users(list(&remote.snapshot()?, permission, options), permission),
        },
    };
    args.output.print(|output| {
        print(&listing, output)?;
        for note in &listing.notes {
            output.note(note)?;
        }
        Ok(())
    })?;
    ensure!(
        listing.not_assessed.is_none(),
        "who has {permission} cannot be told from this input\n  help: export what it lacks"
    );
    Ok(())
}

fn print(listing: &Listing, output: &mut Output) -> Result<()> {
    match (output.format, &listing.not_assessed) {
        // An object in place of the array stops a script that would have taken the array for the answer.
        (Format::Json, Some(sentence)) => {
            output.json(&json!({"not_assessed": sentence, "found": listing.table.json()}))
        }
        (Format::Csv, Some(sentence)) => output.table(&listing.table.with_last_row(sentence)),
        (Format::Json | Format::Csv, None) => output.table(&listing.table),
        (Format::Table, sentence) => {
            output.table(&listing.table)?;
            output.line(sentence.as_ref().unwrap_or(&listing.summary))
        }
    }
}

/// The users and the notes, as a server gives them.
fn list(snapshot: &Snapshot, permission: Permission<&str>, options: ListOptions) -> UserList {
    let page = snapshot.list(permission, options, None, usize::MAX, &Clock::system());
    let users = page.users.into_iter().map(|user| User {
        id: user.id.to_string(),
        username: user.username.into(),
        active: user.active,
    });
    let gaps = snapshot.gaps_for_users(permission);
    let mut notes = Vec::from_iter(snapshot.name_hint(permission));
    notes.extend(not_assessed(permission, &gaps));
    UserList {
        users: users.collect(),
        notes,
        not_assessed: gaps.has_essential(),
        ..UserList::default()
    }
}

fn users(mut list: UserList, permission: Permission<&str>) -> Listing {
    list.users
        .sort_by_cached_key(|user| name::folded(&user.username));
    let summary = format!("{} with {permission}", count(list.users.len(), "user"));
    let rows = list
        .users
        .into_iter()
        .map(|user| [user.username.into(), user.id.into(), user.active.into()]);
    Listing {
        table: Table::new(&["username", "id", "active"], rows),
        summary,
        not_assessed: if list.not_assessed {
            list.notes.pop()
        } else {
            None
        },
        notes: list.notes,
    }
}

fn givers(snapshot: &Snapshot, permission: Permission<&str>) -> Listing {
    let givers = snapshot.givers(permission).into_iter();
    let mut givers: Vec<_> = givers
        .map(|giver| (Subject::of(giver.row), giver))
        .collect();
    givers.sort_by_cached_key(|(subject, _)| subject.order());
    let mut rows = Vec::new();
    for (subject, giver) in &givers {
        let mut needs = Vec::new();
        if giver.session_based {
            needs.push("activation");
        }
        if giver.lacks_object {
            needs.push("object access");
        }
        rows.push([
            noun(subject.kind).into(),
            subject.name.as_str().into(),
            needs.into(),
        ]);
    }
    let tally = |kind| {
        let of_kind = givers.iter().filter(|(subject, _)| subject.kind == kind);
        count(of_kind.count(), noun(kind))
    };
    let [profiles, sets, groups] =
        [Kind::Profile, Kind::PermissionSet, Kind::PermissionSetGroup].map(tally);

    let mut notes = Vec::from_iter(snapshot.name_hint(permission));
    if snapshot.held_through([]).check(permission).allowed() {
        notes.push(format!(
            "every active user has {permission}, without any set"
        ));
    }
    if snapshot.tables().len(Kind::User) == 0 {
        notes.push("this org has no users, so the answer is in profiles, sets and groups".into());
    }
    let gaps = snapshot.gaps_for_sets(permission);
    notes.extend(not_assessed(permission, &gaps));
    Listing {
        table: Table::new(&["type", "name", "needs"], rows),
        summary: format!("{profiles}, {sets} and {groups} with {permission}"),
        not_assessed: if gaps.has_essential() {
            notes.pop()
        } else {
            None
        },
        notes,
    }
}
