//! `grantd status`.

use std::process::ExitCode;

use anyhow::{Result, ensure};
use clap::builder::BoolishValueParser;
use serde_json::Value as Json;

use super::output::{self, Table};
use super::{NO, remote};
use crate::model::Kind;
use crate::proto::v1::{Follower, ListFollowersRequest, Org};

const COLUMNS: [&str; 13] = [
    "org",
    "source",
    "ready",
    "stale",
    "revision",
    "epoch",
    "digest",
    "age_seconds",
    "contact_seconds",
    "users",
    "records",
    "changed_at",
    "author",
];
const FOLLOWER_COLUMNS: [&str; 8] = [
    "follower",
    "version",
    "caller",
    "org",
    "revision",
    "lag",
    "acknowledged",
    "refusing",
];

/// Show each org of a server, with its source, revision, digest and size. Exits with 1 if one is not ready, or stale
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  grantd status
  grantd status --org default --format json
  grantd status --followers")]
pub struct Args {
    /// List the server's followers instead, with the revision and lag of each. Exits with 1 if one refuses the server
    #[arg(long, env = "GRANTD_FOLLOWERS", value_parser = BoolishValueParser::new())]
    followers: bool,
    #[command(flatten)]
    output: output::Args,
    #[command(flatten)]
    server: remote::Args,
}

pub fn run(args: Args) -> Result<ExitCode> {
    if args.followers {
        return list_followers(&args);
    }
    let mut orgs = args.server.connect()?.orgs()?;
    if let Some(wanted) = args.server.org() {
        orgs.retain(|org| org.name == wanted);
        ensure!(!orgs.is_empty(), "there is no org {wanted:?}");
    }
    args.output
        .print(|output| output.table(&Table::new(&COLUMNS, orgs.iter().map(row))))?;
    Ok(
        if !orgs.is_empty() && orgs.iter().all(|org| org.ready && !org.stale) {
            ExitCode::SUCCESS
        } else {
            NO.into()
        },
    )
}

fn row(org: &Org) -> [Json; COLUMNS.len()] {
    let changed_at = org
        .change_time
        .and_then(|time| jiff::Timestamp::from_second(time.seconds).ok());
    let once_ready = |value: Json| if org.ready { value } else { Json::Null };
    [
        org.name.as_str().into(),
        org.source.as_str().into(),
        org.ready.into(),
        org.stale.into(),
        once_ready(org.revision.into()),
        // As text, since JSON's readers round numbers this large.
        once_ready(org.epoch.to_string().into()),
        once_ready(format!("{:016x}", org.digest).into()),
        org.age.map(|age| age.seconds).into(),
        org.contact_age.map(|age| age.seconds).into(),
        once_ready(
            org.counts
                .get(Kind::User.name())
                .copied()
                .unwrap_or(0)
                .into(),
        ),
        once_ready(org.counts.values().sum::<u64>().into()),
        changed_at.map(|time| time.to_string()).into(),
        once_ready(org.author.as_str().into()),
    ]
}

fn list_followers(args: &Args) -> Result<ExitCode> {
    let remote = args.server.connect()?;
    let mut followers = Vec::new();
    let mut request = ListFollowersRequest {
        org: args.server.org().unwrap_or_default().to_owned(),
        page_token: String::new(),
    };
    loop {
        let page = remote.call(remote.watch_service().list_followers(request.clone()))?;
        followers.extend(page.followers);
        request.page_token = page.next_page_token;
        if request.page_token.is_empty() {
            break;
        }
    }
    followers.sort_by(|a, b| a.name.cmp(&b.name));
    let table = Table::new(&FOLLOWER_COLUMNS, followers.iter().map(follower_row));
    args.output.print(|output| output.table(&table))?;
    if followers.iter().any(|follower| follower.refusing) {
        return Ok(NO.into());
    }
    Ok(ExitCode::SUCCESS)
}

fn follower_row(follower: &Follower) -> [Json; FOLLOWER_COLUMNS.len()] {
    let position = follower.position.clone().unwrap_or_default();
    let has_copy = position.epoch != 0;
    [
        follower.name.as_str().into(),
        follower.version.as_str().into(),
        follower.caller.as_str().into(),
        position.org.into(),
        has_copy.then_some(position.revision).into(),
        follower.lag.into(),
        follower.acknowledged.into(),
        follower.refusing.into(),
    ]
}
