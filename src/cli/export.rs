//! `grantd export`.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use clap::builder::BoolishValueParser;

use super::origin::{Origin, index};
use super::output::{Format, Output, complain, count};
use super::progress::Progress;
use crate::format::export::{self, Syntax};
use crate::org::{DEFAULT_ORG, check_name};
use crate::salesforce::{self, Mirror, Pace};
use crate::snapshot::Snapshot;
use crate::tables::Tables;

/// Write every record of an org to a folder, which --from and `import` load back
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  grantd export backup
  grantd export every-org --all-orgs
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
    /// Write each org of the server to a folder of its name
    #[arg(long, env = "GRANTD_ALL_ORGS", value_parser = BoolishValueParser::new())]
    #[arg(conflicts_with_all = ["org", "from", "salesforce"])]
    all_orgs: bool,
    #[command(flatten)]
    origin: Origin,
    #[command(flatten)]
    salesforce: salesforce::Flags,
}

pub fn run(args: Args) -> Result<()> {
    let Args {
        folder,
        format,
        all_orgs,
        origin,
        salesforce,
    } = args;
    export::check_vacant(&folder)?;
    if salesforce.are_given() {
        let (_, tables) = pull(&salesforce, origin.files.flags.drop_extra_columns)?;
        let org = salesforce.org().unwrap_or(DEFAULT_ORG);
        return write(&index(tables), org, format, &folder);
    }
    if all_orgs {
        let orgs = origin.server.connect()?.orgs()?;
        ensure!(
            !orgs.is_empty(),
            "the caller may read none of the server's orgs"
        );
        for org in orgs {
            // The name becomes a folder's, so a server must not be able to choose another place with it.
            check_name(&org.name)?;
            let snapshot = origin.server.server.connect(&org.name)?.snapshot();
            let snapshot = snapshot.with_context(|| format!("org {}", org.name))?;
            write(&snapshot, &org.name, format, &folder.join(&org.name))?;
        }
        return Ok(());
    }
    write(&origin.snapshot()?, &origin.org()?, format, &folder)?;
    if !origin.files.are_given() && origin.server.org().is_none() {
        // The export is whole, so a list that cannot be had is no failure.
        let orgs = origin
            .server
            .connect()
            .and_then(|remote| remote.orgs())
            .unwrap_or_default();
        let others = orgs.iter().filter(|org| org.name != DEFAULT_ORG).count();
        if others > 0 {
            let others = count(others, "other org");
            complain(
                "note",
                format!("this leaves out the server's {others}; --all-orgs writes every one"),
            );
        }
    }
    Ok(())
}

fn write(snapshot: &Snapshot, org: &str, syntax: Syntax, folder: &Path) -> Result<()> {
    let progress = Progress::new("writing");
    export::write(snapshot.tables(), org, snapshot.revision(), syntax, folder)?;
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
pub(super) fn pull(
    flags: &salesforce::Flags,
    drops_extra_columns: bool,
) -> Result<(Mirror, Tables)> {
    let mut mirror = Mirror::new(flags, Pace::ONCE, drops_extra_columns)?;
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
