//! `check`, `explain` and `who` about one record.

mod rows;

use std::process::ExitCode;

use anyhow::Result;
use clap::builder::BoolishValueParser;
use serde_json::{Value as Json, json};

use super::NO;
use super::origin::{Origin, Source};
use super::output::{self, Format, Output, Table, count};
use super::permission::Words;
use crate::model::name;
use crate::proto::{sharing, v1};
use crate::server::sharing as handlers;
use crate::service::{RecordListRequest, View};
use crate::sharing::{Context, RecordAction};

#[derive(clap::Args)]
#[group(id = "one_record")]
#[command(next_help_heading = "Asking about one record")]
pub struct Args {
    /// The record's fields as a JSON object, or @FILE. PERMISSION is then ACTION OBJECT, where ACTION
    /// is read, edit, delete, transfer or share
    #[arg(long, env = "GRANTD_RECORD", value_name = "JSON")]
    record: Option<String>,
    /// Its share rows, parents and children by object, as in {"CaseShare": [{...}]}, or @FILE
    #[arg(long, env = "GRANTD_RELATED", value_name = "JSON", requires = "record")]
    related: Option<String>,
    /// Count the share rows that Salesforce derives, in place of the org's sharing rules
    #[arg(long, env = "GRANTD_USE_DERIVED_SHARES", value_parser = BoolishValueParser::new())]
    use_derived_shares: bool,
}

/// An action on a record, before it is known who asks.
pub struct RecordQuestion {
    action: RecordAction,
    object: String,
    request: v1::ExplainRecordRequest,
}

impl Args {
    /// `None` without `--record`.
    pub fn question(&self, words: &Words) -> Result<Option<RecordQuestion>> {
        let Some(record) = &self.record else {
            return Ok(None);
        };
        let (action, object) = words.on_records()?;
        let request = v1::ExplainRecordRequest {
            record: Some(rows::record(&object, record)?),
            action: sharing::action_out(action),
            related: self
                .related
                .as_deref()
                .map(rows::related)
                .transpose()?
                .unwrap_or_default(),
            use_derived_shares: self.use_derived_shares,
            ..Default::default()
        };
        Ok(Some(RecordQuestion {
            action,
            object,
            request,
        }))
    }
}

impl RecordQuestion {
    /// Without `shows_paths`, a caller who may only check still gets the decision.
    pub fn decide(
        mut self,
        user: &str,
        activated: &[String],
        shows_paths: bool,
        origin: &Origin,
        output: &output::Args,
    ) -> Result<ExitCode> {
        self.request.user = user.to_owned();
        self.request.activated = activated.to_vec();
        let answer = match origin.open()? {
            Source::Files(snapshot) => {
                View::local(&snapshot, |view| handlers::explain(view, &self.request))?
            }
            Source::Server(remote) => remote.explain_record(self.request.clone(), shows_paths)?,
        };
        let reason = answer.reason().as_str_name().trim_start_matches("REASON_");
        output.print(|output| {
            match output.format {
                Format::Json => {
                    let mut report = json!({
                        "user": user,
                        "action": self.action.name(),
                        "object": self.object,
                        "allowed": answer.allowed,
                        "reason": reason,
                        "missing": answer.missing,
                        "notes": answer.notes,
                    });
                    if let (true, Some(fields)) = (shows_paths, report.as_object_mut()) {
                        fields.insert("paths".into(), answer.paths.iter().map(path_json).collect());
                    }
                    return output.json(&report);
                }
                Format::Csv if shows_paths => output.table(&path_table(&answer.paths))?,
                Format::Csv => {
                    let row = [
                        user.into(),
                        self.permission().into(),
                        answer.allowed.into(),
                        reason.into(),
                    ];
                    output.table(&Table::new(
                        &["user", "permission", "allowed", "reason"],
                        [row],
                    ))?;
                }
                Format::Table => {
                    output.line(self.verdict(user, &answer))?;
                    if shows_paths {
                        draw(output, &answer.paths, "")?;
                    }
                }
            }
            note_missing(output, &answer.missing)?;
            answer.notes.iter().try_for_each(|note| output.note(note))
        })?;
        Ok(if answer.allowed {
            ExitCode::SUCCESS
        } else {
            NO.into()
        })
    }

    pub fn list(self, origin: &Origin, output: &output::Args) -> Result<()> {
        let (mut users, missing) = match origin.open()? {
            Source::Files(snapshot) => View::local(&snapshot, |view| self.list_in(view))?,
            Source::Server(remote) => remote.record_users(&self.request)?,
        };
        users.sort_by_cached_key(|user| name::folded(&user.username));
        let summary = format!("{} with {}", count(users.len(), "user"), self.permission());
        let rows = users
            .into_iter()
            .map(|user| [user.username.into(), user.id.into(), user.active.into()]);
        let table = Table::new(&["username", "id", "active"], rows);
        output.print(|output| {
            output.table(&table)?;
            if output.format == Format::Table {
                output.line(&summary)?;
            }
            note_missing(output, &missing)
        })
    }

    fn list_in(&self, view: &View<'_>) -> Result<(Vec<v1::User>, Vec<String>)> {
        let record = sharing::required_record(&self.request.record)?;
        let related = sharing::records("related", &self.request.related)?;
        let mut users = Vec::new();
        let mut page_token = String::new();
        loop {
            let (page, gaps) = view.list_for_record(&RecordListRequest {
                action: self.action,
                record: &record,
                context: Context {
                    related: &related,
                    use_derived_shares: self.request.use_derived_shares,
                },
                page_size: usize::MAX,
                page_token: &page_token,
            })?;
            users.extend(page.users.iter().map(|user| v1::User {
                id: user.id.to_string(),
                username: user.username.to_owned(),
                active: user.active,
            }));
            if page.next_page_token.is_empty() {
                return Ok((users, Vec::from_iter(gaps.missing)));
            }
            page_token = page.next_page_token;
        }
    }

    fn permission(&self) -> String {
        format!("{} on this {}", self.action, self.object)
    }

    fn verdict(&self, user: &str, answer: &v1::ExplainRecordResponse) -> String {
        let why = match answer.reason() {
            _ if answer.allowed => return format!("allowed: {user} has {}", self.permission()),
            v1::Reason::UnknownUser => "unknown user",
            v1::Reason::InactiveUser => "inactive user",
            v1::Reason::UnknownName => "unknown name",
            v1::Reason::NoObjectAccess => "no such access to the object",
            _ => "not shared",
        };
        format!("denied: {user} lacks {} ({why})", self.permission())
    }
}

pub fn note_missing(output: &mut Output, missing: &[String]) -> Result<()> {
    if missing.is_empty() {
        return Ok(());
    }
    output.note(format!(
        "these were not given, and might allow more: {}",
        missing.join(", ")
    ))
}

fn draw(output: &mut Output, paths: &[v1::RecordPath], indent: &str) -> Result<()> {
    for (position, path) in paths.iter().enumerate() {
        let is_last = position + 1 == paths.len();
        let (fork, stem) = if is_last {
            ("└─", "   ")
        } else {
            ("├─", "│  ")
        };
        let mark = match path.state() {
            v1::RecordPathState::Grants => '✓',
            v1::RecordPathState::Unknown => '?',
            _ => '✗',
        };
        output.line(format!("{indent}{fork} {mark} {}", path.description))?;
        draw(output, &path.paths, &format!("{indent}{stem}"))?;
    }
    Ok(())
}

const PATH_COLUMNS: [&str; 7] = [
    "kind",
    "state",
    "object",
    "record_id",
    "name",
    "grantee",
    "description",
];

fn path_cells(path: &v1::RecordPath) -> [Json; PATH_COLUMNS.len()] {
    let kind = path
        .kind()
        .as_str_name()
        .trim_start_matches("RECORD_PATH_KIND_");
    let state = path
        .state()
        .as_str_name()
        .trim_start_matches("RECORD_PATH_STATE_");
    [
        kind,
        state,
        &path.object,
        &path.record_id,
        &path.name,
        &path.grantee,
        &path.description,
    ]
    .map(Into::into)
}

fn path_json(path: &v1::RecordPath) -> Json {
    let cells = PATH_COLUMNS.into_iter().zip(path_cells(path));
    let inner = ("paths", path.paths.iter().map(path_json).collect());
    cells.chain([inner]).collect()
}

/// The paths to a parent or a child follow the path that leads to it.
fn path_table(paths: &[v1::RecordPath]) -> Table {
    let mut rows = Vec::new();
    let mut pending: Vec<_> = paths.iter().rev().collect();
    while let Some(path) = pending.pop() {
        rows.push(path_cells(path));
        pending.extend(path.paths.iter().rev());
    }
    Table::new(&PATH_COLUMNS, rows)
}
