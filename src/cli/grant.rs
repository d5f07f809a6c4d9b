//! `grantd grant` and `grantd revoke`.

mod names;
mod plan;
mod rows;

use std::time::Duration;

use anyhow::{Result, bail};
use clap::builder::BoolishValueParser;
use plan::Grants;
use tonic::Code;

use super::remote::is_refusal;
use super::{change, permission, subject};
use crate::model::{Kind, Permission};

/// How often the set is read anew because another write came between the read and ours.
const ATTEMPTS: u64 = 50;

#[derive(clap::Args)]
struct Target {
    /// A permission set or a profile, by name or id. set: or profile: before it says which
    #[arg(value_name = "SET")]
    holder: String,
    #[command(flatten)]
    permission: permission::Words,
}

/// Add permissions to a set or a profile, with those that they need
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  grantd grant Sales delete Lead
  grantd grant Sales read,create Merchandise__c
  grantd grant 'Standard User' edit Account.Phone
  grantd grant Auditor CustomPermission Approve_Discount")]
pub struct Grant {
    #[command(flatten)]
    target: Target,
    /// The name is new to the org, though it is close to a known one
    #[arg(long, env = "GRANTD_NEW", value_parser = BoolishValueParser::new())]
    new: bool,
    #[command(flatten)]
    change: change::Args,
}

/// Take permissions from a set or a profile, with those that need them
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  grantd revoke Merchandise_Manager edit Merchandise__c
  grantd revoke Sales TransferAnyLead --dry-run")]
pub struct Revoke {
    #[command(flatten)]
    target: Target,
    #[command(flatten)]
    change: change::Args,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Intent {
    Grant { new: bool },
    Revoke,
}

pub fn grant(args: Grant) -> Result<()> {
    run(&args.target, Intent::Grant { new: args.new }, &args.change)
}

pub fn revoke(args: Revoke) -> Result<()> {
    run(&args.target, Intent::Revoke, &args.change)
}

fn run(target: &Target, intent: Intent, change: &change::Args) -> Result<()> {
    let typed = target.permission.several()?;
    let remote = change.server.connect()?;
    let (groups, holders): (Vec<_>, Vec<_>) = remote
        .subjects()?
        .into_iter()
        .partition(|one| one.kind == Kind::PermissionSetGroup);
    let holder = match (
        subject::find(&holders, &target.holder, "set or profile"),
        subject::matching(&groups, &target.holder).first(),
    ) {
        (Err(_), Some(group)) => {
            bail!("{group} has no permissions of its own: change one of its sets")
        }
        (found, _) => found?,
    };
    for attempt in 1..=ATTEMPTS {
        let names = names::resolve(&remote, &typed, intent)?;
        let (before, revision) = rows::read(&remote, &holder, &names.permissions)?;
        let mut written = crate::proto::v1::WriteResponse {
            revision,
            ..Default::default()
        };
        let after = match intent {
            Intent::Grant { .. } => plan::with(&before, &names.permissions),
            Intent::Revoke => plan::without(&before, &names.permissions),
        };
        if after != before {
            let operations = [
                names.creations.clone(),
                rows::operations(&holder, &before, &after),
            ]
            .concat();
            match remote.write(operations, Some(revision), change.dry_run) {
                Err(error) if is_refusal(&error, Code::Aborted) => {
                    std::thread::sleep(Duration::from_millis(fastrand::u64(
                        ..attempt.min(10) * 20,
                    )));
                    continue;
                }
                result => written = result?,
            }
        }
        let (verb, cause) = if intent == Intent::Revoke {
            ("loses", "which needed it")
        } else {
            ("gains", "which it needs")
        };
        let changed: Grants = before.symmetric_difference(&after).cloned().collect();
        let (asked, implied): (Vec<_>, Vec<_>) = changed
            .iter()
            .partition(|one| names.permissions.contains(one));
        let say = |one: &Permission<String>| format!("{holder} {verb} {}", names.spell(one));
        let mut changes: Vec<_> = asked
            .into_iter()
            .map(say)
            .chain(
                implied
                    .into_iter()
                    .map(|one| format!("  and {one}, {cause}")),
            )
            .collect();
        // A tab may be held by two rows.
        changes.dedup();
        let caveat = if intent == Intent::Revoke {
            plan::still_given
        } else {
            plan::still_lacking
        };
        let caveats = names
            .permissions
            .iter()
            .filter_map(|one| caveat(&after, one))
            .map(|text| format!("{holder} {text}"));
        return change.report(
            &changes,
            &names
                .notes
                .iter()
                .cloned()
                .chain(caveats)
                .collect::<Vec<_>>(),
            &written,
        );
    }
    bail!("other writes came between {ATTEMPTS} times in a row, and nothing was changed: try again")
}
