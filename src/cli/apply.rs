//! `grantd apply`.

use std::path::PathBuf;

use anyhow::{Result, bail, ensure};
use clap::builder::BoolishValueParser;
use serde_json::{Value as Json, json};

use super::output::{Format, Output, Table, complain, count};
use super::remote::Remote;
use super::{change, input};
use crate::format;
use crate::model::Kind;
use crate::proto::v1::{self, ApplyModelRequest, ApplyModelResponse, DefinitionOutcome};
use crate::tables::codec::Pieces;

/// Make an org's sets, groups, profiles and rules match a model, and keep its users and its own sets
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  grantd apply examples/model.yaml --org acme --create
  grantd apply examples/model.yaml --all-orgs --prune --dry-run")]
pub struct Args {
    /// Files, folders and zip archives, as for --from
    #[arg(value_name = "MODEL", required = true)]
    paths: Vec<PathBuf>,
    /// Apply it to every org in the server's store, each as one revision
    #[arg(long, env = "GRANTD_ALL_ORGS", value_parser = BoolishValueParser::new(), conflicts_with = "org")]
    all_orgs: bool,
    /// Remove what an earlier model held and this one does not, with its assignments
    #[arg(long, env = "GRANTD_PRUNE", value_parser = BoolishValueParser::new())]
    prune: bool,
    /// If the org does not exist, create it from the model, in one step
    #[arg(long, env = "GRANTD_CREATE", value_parser = BoolishValueParser::new(), conflicts_with = "all_orgs")]
    create: bool,
    #[command(flatten)]
    change: change::Args,
    #[command(flatten)]
    input: input::Flags,
}

pub fn run(args: Args) -> Result<()> {
    let model = read_model(&args.paths, &args.input.options())?;
    let remote = args.change.server.connect()?;
    let mut orgs = vec![remote.scope().org];
    if args.all_orgs {
        let stored = remote
            .orgs()?
            .into_iter()
            .filter(|org| org.source == "store");
        orgs = stored.map(|org| org.name).collect();
        ensure!(
            !orgs.is_empty(),
            "the server has no store, or the caller may read none of its orgs"
        );
    }

    // One tenant's refusal must not keep a revoke from the others.
    let mut results = Vec::new();
    for org in orgs {
        let result = apply(&remote, &org, &model, &args);
        results.push((org, result));
    }
    if !args.all_orgs
        && let Some((_, Err(error))) = results.pop_if(|(_, result)| result.is_err())
    {
        return Err(error);
    }
    args.change
        .output
        .print(|output| print(output, &results, &args.change))?;

    let mut failures = 0;
    for (org, result) in &results {
        if let Err(error) = result {
            complain("error", format!("org {org}: {error:#}"));
            failures += 1;
        }
    }
    if failures > 0 {
        bail!(
            "{} of {} did not take the model",
            failures,
            count(results.len(), "org")
        );
    }
    Ok(())
}

/// Reads a model here, so that its warnings show once however many orgs get it.
fn read_model(paths: &[PathBuf], options: &format::Options) -> Result<v1::Model> {
    let loaded = format::load(paths, options)?;
    for warning in loaded.warnings.iter().chain(&loaded.sharing_faults) {
        complain("warning", warning);
    }
    let users = loaded.tables.len(Kind::User);
    if users > 0 {
        complain(
            "note",
            format!(
                "a model holds no users, so its {} stay out",
                count(users, "user")
            ),
        );
    }
    let checkpoint = Pieces::new(&loaded.tables).flatten().collect();
    Ok(v1::Model {
        form: Some(v1::model::Form::Checkpoint(checkpoint)),
    })
}

fn apply(remote: &Remote, org: &str, model: &v1::Model, args: &Args) -> Result<ApplyModelResponse> {
    remote.call(remote.org_service().apply_model(ApplyModelRequest {
        model: Some(model.clone()),
        prune: args.prune,
        dry_run: args.change.dry_run,
        create_org: args.create,
        scope: Some(v1::Scope {
            org: org.to_owned(),
            ..v1::Scope::default()
        }),
    }))
}

fn print(
    output: &mut Output,
    results: &[(String, Result<ApplyModelResponse>)],
    change: &change::Args,
) -> Result<()> {
    match output.format {
        Format::Json => {
            let reports = results
                .iter()
                .map(|(org, result)| json_report(org, result, change.dry_run));
            output.json(&reports.collect())
        }
        Format::Csv => {
            let mut rows = Vec::new();
            for (org, response) in successes(results) {
                for one in &response.definitions {
                    let (outcome, _) = words(one.outcome());
                    rows.push([org, &one.r#type, &one.name, outcome].map(Into::into));
                }
            }
            output.table(&Table::new(&["org", "type", "name", "outcome"], rows))
        }
        Format::Table => {
            for (org, response) in successes(results) {
                print_org(output, org, response, change)?;
            }
            Ok(())
        }
    }
}

fn successes(
    results: &[(String, Result<ApplyModelResponse>)],
) -> impl Iterator<Item = (&str, &ApplyModelResponse)> {
    results
        .iter()
        .filter_map(|(org, result)| Some((org.as_str(), result.as_ref().ok()?)))
}

fn print_org(
    output: &mut Output,
    org: &str,
    response: &ApplyModelResponse,
    change: &change::Args,
) -> Result<()> {
    for one in &response.definitions {
        let (outcome, remark) = words(one.outcome());
        output.line(format!(
            "{org}: {outcome} {} {}{remark}",
            one.r#type, one.name
        ))?;
    }
    let mut outcomes = response.definitions.iter().map(|one| one.outcome());
    if outcomes.all(|outcome| outcome == DefinitionOutcome::Left) {
        return output.line(format!("{org}: nothing to change"));
    }
    change::print_effect(output, response.effect.as_ref())?;
    output.line(format!("{org}: {}", change.outcome(response.revision)))
}

fn json_report(org: &str, result: &Result<ApplyModelResponse>, dry_run: bool) -> Json {
    let response = match result {
        Ok(response) => response,
        Err(error) => return json!({ "org": org, "error": format!("{error:#}") }),
    };
    let definitions = response.definitions.iter().map(|one| {
        let (outcome, _) = words(one.outcome());
        json!({ "type": one.r#type, "name": one.name, "outcome": outcome })
    });
    let report = json!({
        "org": org,
        "definitions": Json::from_iter(definitions),
        "revision": response.revision,
        "dry_run": dry_run,
    });
    change::with_effect(report, response.effect.as_ref())
}

/// An outcome's word, and what a person should know about it.
fn words(outcome: DefinitionOutcome) -> (&'static str, &'static str) {
    match outcome {
        DefinitionOutcome::Created => ("created", ""),
        DefinitionOutcome::Updated | DefinitionOutcome::Unspecified => ("updated", ""),
        DefinitionOutcome::Overwritten => ("overwritten", ", which the tenant had changed"),
        DefinitionOutcome::Removed => ("removed", ""),
        DefinitionOutcome::Left => (
            "left",
            ", which is no longer in the model but still counts (--prune removes it, unless a group mutes with it)",
        ),
    }
}
