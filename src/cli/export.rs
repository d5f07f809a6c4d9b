//! `grantd export`.

use std::path::PathBuf;

use anyhow::{Context, Result};

use super::origin::{Origin, index};
use super::output::{Format, Output, complain, count};
use super::progress::Progress;
use crate::format::export::{self, Syntax};
use crate::org::DEFAULT_ORG;
use crate::salesforce::{self, Mirror, Pace};
use crate::tables::Tables;

/// Write every record of an org to a folder, which --from and `import` load back
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  grantd export backup
  grantd export --from examples/org org-as-json --format json
  grantd export org --salesforce https://acme.my.salesforce.com --salesforce-token-file token.json")]
#[command(mut_arg("salesforce", |salesforce| salesforce.conflicts_with_all(["from", "server"])))]
pub struct Args {
    /// A folder that is new or empty
    folder: PathBuf,
    /// The kind of files to write
    #[arg(
        long,
        env = "GRANTD_EXPORT_FORMAT",
        default_value = "csv",
        ignore_case = true
    )]
    format: Syntax,
    #[command(flatten)]
    origin: Origin,
    #[command(flatten)]
    salesforce: salesforce::Flags,
}

pub fn run(
    Args {
        folder,
        format,
        origin,
        salesforce,
    }: Args,
) -> Result<()> {
    export::check_vacant(&folder)?;
    let (org, snapshot) = if salesforce.are_given() {
        let (_, tables) = pull(&salesforce)?;
        let org = salesforce.org().unwrap_or(DEFAULT_ORG);
        (org.to_owned(), index(tables))
    } else {
        (origin.org()?, origin.snapshot()?)
    };
    let progress = Progress::new("writing");
    export::write(
        snapshot.tables(),
        &org,
        snapshot.revision(),
        format,
        &folder,
    )?;
    drop(progress);
    let records = count(snapshot.tables().total(), "record");
    Output::with(Format::Table, |output| {
        output.line(format!(
            "wrote {records} of the org {org} to {}",
            folder.display()
        ))
    })
}

/// Reads a Salesforce org once, and prints its warnings.
pub(super) fn pull(flags: &salesforce::Flags) -> Result<(Mirror, Tables)> {
    let mut mirror = Mirror::new(flags, Pace::ONCE)?;
    let progress = Progress::new("pulling");
    let loaded = mirror.pull(None)?.context("the org gave no records")?;
    drop(progress);
    for caveat in mirror.caveats().all() {
        complain("warning", caveat);
    }
    for warning in &loaded.warnings {
        complain("warning", warning);
    }
    Ok((mirror, loaded.tables))
}
