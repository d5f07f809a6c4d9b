//! `grantd status`.

use std::process::ExitCode;

use anyhow::{Result, ensure};
use serde_json::Value as Json;

use super::output::{self, Table};
use super::{NO, remote};
use crate::model::Kind;
use crate::proto::v1::Org;

const COLUMNS: [&str; 11] = [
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
];

/// Show each org of a server, with its source, revision, digest and size. Exits with 1 if one is not ready, or stale
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  grantd status
  grantd status --org default --format json")]
pub struct Args {
    #[command(flatten)]
    output: output::Args,
    #[command(flatten)]
    server: remote::Args,
}

pub fn run(args: Args) -> Result<ExitCode> {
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
    ]
}
