//! `grantd verify`.

use std::process::ExitCode;

use anyhow::{Result, ensure};
use clap::builder::BoolishValueParser;
use serde_json::Value as Json;

use super::NO;
use super::export::pull;
use super::origin::index;
use super::output::{self, Table, complain, count};
use super::progress::Progress;
use crate::salesforce::verify::{self, Difference, MAX_RECORDS, Wanted};
use crate::salesforce::{self, api_name};

const COLUMNS: [&str; 7] = [
    "user",
    "object",
    "record",
    "action",
    "salesforce",
    "grantd",
    "missing",
];

/// Compare grantd's answers with a Salesforce org's own, for a sample of users and records. Exits with 1 if one differs
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  grantd verify --salesforce https://acme.my.salesforce.com --salesforce-token-file token.json
  grantd verify --salesforce https://acme.my.salesforce.com --salesforce-token-file token.json \\
    --user ana@example.com --object Account,Loan__c --records 200")]
#[command(mut_arg("salesforce", |salesforce| salesforce.required(true)))]
pub struct Args {
    /// The username or id of a user to compare. May be repeated [default: a sample]
    #[arg(long, env = "GRANTD_USER", value_name = "USER", value_delimiter = ',')]
    user: Vec<String>,
    /// How many active users to sample
    #[arg(
        long,
        env = "GRANTD_USERS",
        value_name = "N",
        default_value_t = 10,
        conflicts_with = "user"
    )]
    #[arg(value_parser = clap::value_parser!(u16).range(1..))]
    users: u16,
    /// An object to compare. May be repeated [default: five standard objects, and five custom ones]
    #[arg(long, env = "GRANTD_OBJECT", value_name = "OBJECT", value_delimiter = ',', value_parser = api_name)]
    object: Vec<String>,
    /// How many records of each object to sample, up to 200
    #[arg(long, env = "GRANTD_RECORDS", value_name = "N", default_value_t = 50)]
    #[arg(value_parser = clap::value_parser!(u16).range(1..=i64::from(MAX_RECORDS)))]
    records: u16,
    /// Count the share rows that Salesforce derives, in place of the org's sharing rules
    #[arg(long, env = "GRANTD_USE_DERIVED_SHARES", value_parser = BoolishValueParser::new())]
    use_derived_shares: bool,
    /// Draw the same sample as an earlier run [default: a new one]
    #[arg(long, env = "GRANTD_SEED", value_name = "N")]
    seed: Option<u64>,
    #[command(flatten)]
    output: output::Args,
    #[command(flatten)]
    salesforce: salesforce::Flags,
}

pub fn run(args: Args) -> Result<ExitCode> {
    let wanted = Wanted {
        usernames: args.user,
        objects: args.object,
        user_count: args.users.into(),
        record_count: args.records.into(),
        use_derived_shares: args.use_derived_shares,
        seed: args.seed.unwrap_or_else(|| fastrand::u64(..1_000_000)),
    };
    let drops_extra_columns = false;
    let (mirror, tables) = pull(&args.salesforce, drops_extra_columns)?;
    let snapshot = index(verify::without_restriction_rules(&tables)?);
    let progress = Progress::new("comparing");
    let comparison = verify::compare(mirror, &snapshot, &wanted)?;
    drop(progress);

    for reason in &comparison.left_out {
        complain("warning", format!("not compared: {reason}"));
    }
    let compared = comparison.on_objects + comparison.on_records;
    ensure!(compared > 0, "nothing could be compared");
    let differences = &comparison.differences;
    let too_wide = differences
        .iter()
        .filter(|it| !it.salesforce_allows)
        .count();
    args.output.print(|output| {
        output.table(&Table::new(&COLUMNS, differences.iter().map(row)))?;
        output.note(format!(
            "compared {} about objects and {} about records, with --seed {}: {}, and in {too_wide} \
             of them grantd allows what Salesforce denies",
            count(comparison.on_objects, "answer"),
            comparison.on_records,
            wanted.seed,
            count(differences.len(), "difference"),
        ))
    })?;
    if differences.is_empty() {
        Ok(ExitCode::SUCCESS)
    } else {
        Ok(NO.into())
    }
}

fn row(difference: &Difference) -> [Json; COLUMNS.len()] {
    let answer = |allows: bool| Json::from(if allows { "allowed" } else { "denied" });
    [
        difference.username.as_str().into(),
        difference.object.as_str().into(),
        difference.record.as_deref().into(),
        difference.action.as_str().into(),
        answer(difference.salesforce_allows),
        answer(!difference.salesforce_allows),
        difference.missing.join(", ").into(),
    ]
}
