//! `grantd orgs`.

use anyhow::{Result, ensure};
use clap::builder::BoolishValueParser;

use super::output::{self, Format, Output, Table};
use super::remote::Server;
use crate::proto::v1::{CreateOrgRequest, DeleteOrgRequest, ResetFollowersRequest};

/// Create, list and delete the orgs (tenants) of a server
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  grantd orgs create acme
  grantd orgs list
  grantd orgs delete acme --yes")]
pub struct Args {
    #[command(subcommand)]
    action: Action,
}

#[derive(clap::Subcommand)]
enum Action {
    /// Add an empty org to the server's store
    Create {
        /// Up to 63 letters, digits, dashes, underscores and dots
        name: String,
        #[command(flatten)]
        server: Server,
    },
    /// List the orgs, and what feeds each
    List {
        #[command(flatten)]
        output: output::Args,
        #[command(flatten)]
        server: Server,
    },
    /// Delete an org and all of its records
    Delete {
        /// The org
        name: String,
        /// Confirm it: a deleted org comes back only from an export
        #[arg(long, env = "GRANTD_YES", value_parser = BoolishValueParser::new())]
        yes: bool,
        #[command(flatten)]
        server: Server,
    },
    /// Have followers accept this hub's orgs, even where that empties theirs or undoes a revoke
    ResetFollowers {
        #[command(flatten)]
        server: Server,
    },
}

pub fn run(args: Args) -> Result<()> {
    let done = match args.action {
        Action::List { output, server } => {
            let rows = server
                .connect("")?
                .orgs()?
                .into_iter()
                .map(|org| [org.name.into(), org.source.into()]);
            return output.print(|output| output.table(&Table::new(&["org", "source"], rows)));
        }
        Action::Create { name, server } => {
            let remote = server.connect(&name)?;
            remote.call(
                remote
                    .org_service()
                    .create_org(CreateOrgRequest { name: name.clone() }),
            )?;
            format!("created the org {name}")
        }
        Action::Delete { name, yes, server } => {
            ensure!(
                yes,
                "this deletes the org {name:?} and all of its records for good\n  help: pass --yes to go ahead"
            );
            let remote = server.connect(&name)?;
            remote.call(
                remote
                    .org_service()
                    .delete_org(DeleteOrgRequest { name: name.clone() }),
            )?;
            format!("deleted the org {name}")
        }
        Action::ResetFollowers { server } => {
            let remote = server.connect("")?;
            let reset = remote.call(
                remote
                    .watch_service()
                    .reset_followers(ResetFollowersRequest {}),
            )?;
            let minutes = reset.duration.unwrap_or_default().seconds / 60;
            format!(
                "followers that call this hub within {minutes} minutes take its orgs as they are"
            )
        }
    };
    Output::with(Format::Table, |output| output.line(done))
}
