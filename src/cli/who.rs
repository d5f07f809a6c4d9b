//! `grantd who`.

use anyhow::Result;
use clap::builder::BoolishValueParser;

use super::origin::{Origin, Source};
use super::output::{self, Format, Table, count};
use super::permission;
use super::subject::Subject;
use crate::insight::noun;
use crate::model::{Kind, Permission, name};
use crate::proto::v1::User;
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
    origin: Origin,
}

struct Listing {
    table: Table,
    summary: String,
    notes: Vec<String>,
}

pub fn run(args: Args) -> Result<()> {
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
            Some((found, _)) if found.is_empty() && remote.lacks_users() => {
                givers(&remote.snapshot()?, permission)
            }
            Some(found) => users(found, permission),
            // A download is always of one revision.
            None => users(list(&remote.snapshot()?, permission, options), permission),
        },
    };
    args.output.print(|output| {
        output.table(&listing.table)?;
        if output.format == Format::Table {
            output.line(&listing.summary)?;
        }
        listing.notes.iter().try_for_each(|note| output.note(note))
    })
}

/// The users and the notes, as a server gives them.
fn list(
    snapshot: &Snapshot,
    permission: Permission<&str>,
    options: ListOptions,
) -> (Vec<User>, Vec<String>) {
    let listed = snapshot
        .list(permission, options, None, usize::MAX, &Clock::system())
        .users
        .into_iter();
    let users = listed.map(|user| User {
        id: user.id.to_string(),
        username: user.username.into(),
        active: user.active,
    });
    (
        users.collect(),
        Vec::from_iter(snapshot.name_hint(permission)),
    )
}

fn users((mut users, notes): (Vec<User>, Vec<String>), permission: Permission<&str>) -> Listing {
    users.sort_by_cached_key(|user| name::folded(&user.username));
    let summary = format!("{} with {permission}", count(users.len(), "user"));
    let rows = users
        .into_iter()
        .map(|user| [user.username.into(), user.id.into(), user.active.into()]);
    Listing {
        table: Table::new(&["username", "id", "active"], rows),
        summary,
        notes,
    }
}

fn givers(snapshot: &Snapshot, permission: Permission<&str>) -> Listing {
    let mut givers: Vec<_> = snapshot
        .givers(permission)
        .into_iter()
        .map(|giver| (Subject::of(giver.row), giver))
        .collect();
    givers.sort_by_cached_key(|(subject, _)| subject.order());
    let tally = |kind| {
        count(
            givers
                .iter()
                .filter(|(subject, _)| subject.kind == kind)
                .count(),
            noun(kind),
        )
    };
    let [profiles, sets, groups] =
        [Kind::Profile, Kind::PermissionSet, Kind::PermissionSetGroup].map(tally);
    let rows = givers.iter().map(|(subject, giver)| {
        let needs = [
            (giver.session_based, "activation"),
            (giver.lacks_object, "object access"),
        ];
        let needs = needs
            .into_iter()
            .filter(|(applies, _)| *applies)
            .map(|(_, need)| need);
        [
            noun(subject.kind).into(),
            subject.name.as_str().into(),
            needs.collect(),
        ]
    });
    let mut notes = Vec::from_iter(snapshot.name_hint(permission));
    if snapshot.held_through([]).check(permission).allowed() {
        notes.push(format!(
            "every active user has {permission}, without any set"
        ));
    }
    if snapshot.tables().len(Kind::User) == 0 {
        notes.push("this org has no users, so the answer is in profiles, sets and groups".into());
    }
    let summary = format!("{profiles}, {sets} and {groups} with {permission}");
    Listing {
        table: Table::new(&["type", "name", "needs"], rows),
        summary,
        notes,
    }
}
