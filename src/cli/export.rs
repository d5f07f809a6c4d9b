//! `grantd export`.

use std::path::PathBuf;

use anyhow::Result;

use super::origin::Origin;
use super::output::{Format, Output, count};
use super::progress::Progress;
use crate::format::export::{self, Syntax};

/// Write every record of an org to a folder, which --from and `import` load back
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  grantd export backup
  grantd export --from examples/org org-as-json --format json")]
pub struct Args {
    /// A folder that is new or empty
    folder: PathBuf,
    /// The kind of files to write
    #[arg(long, env = "GRANTD_EXPORT_FORMAT", default_value = "csv", ignore_case = true)]
    format: Syntax,
    #[command(flatten)]
    origin: Origin,
}

pub fn run(Args { folder, format, origin }: Args) -> Result<()> {
    export::check_vacant(&folder)?;
    let (org, snapshot) = (origin.org()?, origin.snapshot()?);
    let progress = Progress::new("writing");
    export::write(snapshot.tables(), &org, snapshot.revision(), format, &folder)?;
    drop(progress);
    let records = count(snapshot.tables().total(), "record");
    Output::with(Format::Table, |output| {
        output.line(format!("wrote {records} of the org {org} to {}", folder.display()))
    })
}
