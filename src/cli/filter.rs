//! `grantd filter`.

use anyhow::Result;
use clap::builder::BoolishValueParser;
use prost_types::value::Kind;
use serde_json::{Value as Json, json};

use super::origin::{Origin, Source};
use super::output::{self, Format, Table};
use super::permission::record_action;
use super::question::Session;
use super::record::note_missing;
use crate::proto::{sharing, v1};
use crate::server::sharing as handlers;
use crate::service::View;

#[derive(Clone, Copy, clap::ValueEnum)]
enum Dialect {
    #[value(alias = "postgresql")]
    Postgres,
    #[value(alias = "mariadb")]
    Mysql,
    Sqlite,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Naming {
    Api,
    SnakeCase,
    HerokuConnect,
}

/// Print the SQL condition that holds for the records that a user may act on
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  grantd filter --from examples/accounts/org.yaml ana read Account --dialect postgres
  grantd filter --from examples/accounts/org.yaml ana edit Account --dialect mysql \\
    --naming snake-case --with AccountShare")]
pub struct Args {
    /// A username or an id. username:, id: or federation: before it says which
    user: String,
    /// read, edit, delete, transfer or share
    action: String,
    /// The object whose records are listed
    object: String,
    /// The database that runs the SQL
    #[arg(
        long,
        env = "GRANTD_DIALECT",
        default_value = "postgres",
        ignore_case = true
    )]
    dialect: Dialect,
    /// How its tables and columns are named: Case.OwnerId, case.owner_id, or salesforce.case.ownerid
    #[arg(long, env = "GRANTD_NAMING", default_value = "api", ignore_case = true)]
    naming: Naming,
    /// Other tables that it has, by object: share tables, parents, an account's children, User
    #[arg(
        long,
        env = "GRANTD_WITH",
        value_name = "OBJECT",
        value_delimiter = ','
    )]
    with: Vec<String>,
    /// What the query calls the object's table
    #[arg(long, env = "GRANTD_ALIAS", value_name = "NAME")]
    alias: Option<String>,
    /// Count the share rows that Salesforce derives, in place of the org's sharing rules
    #[arg(long, env = "GRANTD_USE_DERIVED_SHARES", value_parser = BoolishValueParser::new())]
    use_derived_shares: bool,
    #[command(flatten)]
    session: Session,
    #[command(flatten)]
    output: output::Args,
    #[command(flatten)]
    origin: Origin,
}

pub fn run(args: Args) -> Result<()> {
    let request = v1::GetRecordFilterRequest {
        user: args.user.clone(),
        object: args.object.clone(),
        action: sharing::action_out(record_action(&args.action)?),
        database: Some(database(&args)),
        alias: args.alias.clone().unwrap_or_default(),
        activated: args.session.activated.clone(),
        use_derived_shares: args.use_derived_shares,
        ..Default::default()
    };
    let filter = match args.origin.open()? {
        Source::Files(snapshot) => View::local(&snapshot, |view| handlers::filter(view, &request))?,
        Source::Server(remote) => remote.record_filter(request)?,
    };
    let kind = filter
        .kind()
        .as_str_name()
        .trim_start_matches("FILTER_KIND_");
    let reason = filter.reason().as_str_name().trim_start_matches("REASON_");
    let parameters: Vec<_> = filter.parameters.iter().map(parameter).collect();
    args.output.print(|output| {
        match output.format {
            Format::Json => {
                return output.json(&json!({
                    "kind": kind,
                    "reason": reason,
                    "sql": filter.sql,
                    "parameters": parameters,
                    "missing": filter.missing,
                }));
            }
            Format::Csv => {
                let parameters = Json::from(parameters.clone()).to_string();
                let row = [kind, &filter.sql, &parameters].map(Into::into);
                output.table(&Table::new(&["kind", "sql", "parameters"], [row]))?;
            }
            Format::Table => {
                output.line(&filter.sql)?;
                for (number, parameter) in (1..).zip(&parameters) {
                    output.line(format!("-- parameter {number}: {parameter}"))?;
                }
            }
        }
        if filter.kind() == v1::FilterKind::None {
            output.note(format!(
                "no record passes: {}",
                reason.to_lowercase().replace('_', " ")
            ))?;
        }
        note_missing(output, &filter.missing)
    })
}

fn database(args: &Args) -> v1::Database {
    let dialect = match args.dialect {
        Dialect::Postgres => v1::SqlDialect::Postgresql,
        Dialect::Mysql => v1::SqlDialect::Mysql,
        Dialect::Sqlite => v1::SqlDialect::Sqlite,
    };
    let naming = match args.naming {
        Naming::Api => v1::Naming::Api,
        Naming::SnakeCase => v1::Naming::SnakeCase,
        Naming::HerokuConnect => v1::Naming::HerokuConnect,
    };
    let tables = args
        .with
        .iter()
        .map(|object| (object.clone(), v1::Table::default()));
    v1::Database {
        dialect: dialect.into(),
        naming: naming.into(),
        tables: tables.collect(),
        ..v1::Database::default()
    }
}

/// A parameter is text, or a list of texts.
fn parameter(value: &prost_types::Value) -> Json {
    match &value.kind {
        Some(Kind::StringValue(text)) => text.as_str().into(),
        Some(Kind::ListValue(list)) => list.values.iter().map(parameter).collect(),
        _ => Json::Null,
    }
}
