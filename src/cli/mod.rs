//! The command line: one file for each subcommand, which parses and prints.
//!
//! The subcommands share `origin` (files or a server), `remote` (calls), `permission` and `subject`
//! (what people type) and `output` (what they read).

mod apply;
mod arguments;
mod assign;
mod audit;
mod bench;
mod change;
mod check;
mod completions;
mod diff;
mod effect;
mod explain;
mod export;
mod filter;
mod grant;
mod import;
mod input;
mod orgs;
mod origin;
mod output;
mod permission;
mod progress;
mod query;
mod question;
mod record;
#[cfg(test)]
mod reference;
mod remote;
mod serve;
mod show;
mod sources;
mod status;
mod subject;
mod test;
mod validate;
mod verify;
mod who;

use std::process::ExitCode;

use clap::{CommandFactory, FromArgMatches, Parser, Subcommand};

/// The exit code of a command that worked, and whose answer is no.
const NO: u8 = 1;
const FAILED: u8 = 2;

/// Answers Salesforce-style permission checks from memory
#[derive(Parser)]
#[command(name = "grantd", version, max_term_width = 120)]
#[command(after_help = "\
Examples:
  grantd serve --from examples/org
  grantd check --from examples/org ana@example.com edit Account
  grantd who --from examples/org delete Merchandise__c
  grantd explain --from examples/org ben@example.com delete Merchandise__c

Exit codes: 0 for done or allowed, 1 for denied, 2 for an error.")]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    Serve(Box<serve::Args>),
    Check(check::Args),
    Explain(explain::Args),
    Who(who::Args),
    Filter(filter::Args),
    Show(show::Args),
    Validate(validate::Args),
    Query(query::Args),
    Diff(diff::Args),
    Test(test::Args),
    Audit(audit::Args),
    Verify(Box<verify::Args>),
    Assign(assign::Assign),
    Unassign(assign::Unassign),
    Grant(grant::Grant),
    Revoke(grant::Revoke),
    Apply(apply::Args),
    Import(import::Args),
    Export(export::Args),
    Orgs(orgs::Args),
    Status(status::Args),
    Bench(Box<bench::Args>),
    Completions(completions::Args),
}

/// Runs the command that the process was started with.
pub fn main() -> ExitCode {
    let matches = arguments::parse(Cli::command(), &Vec::from_iter(std::env::args_os()));
    let cli = matches
        .and_then(|matches| Cli::from_arg_matches(&matches))
        .unwrap_or_else(|error| error.exit());
    run(cli.command).unwrap_or_else(|error| {
        output::complain("error", format!("{error:#}"));
        FAILED.into()
    })
}

fn run(command: Command) -> anyhow::Result<ExitCode> {
    match command {
        Command::Check(args) => return check::run(args),
        Command::Explain(args) => return explain::run(args),
        Command::Validate(args) => return validate::run(args),
        Command::Status(args) => return status::run(args),
        Command::Diff(args) => return diff::run(args),
        Command::Test(args) => return test::run(args),
        Command::Verify(args) => return verify::run(*args),
        Command::Bench(args) => return bench::run(*args),
        Command::Audit(args) => audit::run(args),
        Command::Serve(args) => serve::run(*args),
        Command::Who(args) => who::run(args),
        Command::Filter(args) => filter::run(args),
        Command::Show(args) => show::run(args),
        Command::Query(args) => query::run(args),
        Command::Assign(args) => assign::assign(args),
        Command::Unassign(args) => assign::unassign(args),
        Command::Grant(args) => grant::grant(args),
        Command::Revoke(args) => grant::revoke(args),
        Command::Apply(args) => apply::run(args),
        Command::Import(args) => import::run(args),
        Command::Export(args) => export::run(args),
        Command::Orgs(args) => orgs::run(args),
        Command::Completions(args) => completions::run(args),
    }
    .map(|()| ExitCode::SUCCESS)
}
