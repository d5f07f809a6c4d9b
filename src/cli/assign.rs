//! `grantd assign` and `grantd unassign`.

use anyhow::{Context, Result, bail, ensure};
use jiff::tz::TimeZone;
use jiff::{Span, Timestamp};
use serde_json::{Value as Json, json};
use tonic::Code;

use super::output::time;
use super::remote::{self, Remote, is_refusal, literal, operation};
use super::subject::{self, Subject};
use super::{change, output};
use crate::format;
use crate::model::schema::assignment;
use crate::model::{Id, Kind, Millis};
use crate::proto::v1::operation::Kind::{Delete, Update, Upsert};

/// The most users that are fetched to suggest a name.
const SUGGESTED_AMONG: usize = 20_000;

#[derive(clap::Args)]
struct Assignments {
    /// A username or an id. username:, id: or federation: before it says which
    user: String,
    /// Permission sets and groups, by name or id. set: or group: before one says which
    #[arg(value_name = "SET_OR_GROUP")]
    names: Vec<String>,
}

/// Assign sets and groups to a user, or change when an assignment ends
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  grantd assign ana@example.com Merchandise_Manager
  grantd assign ana@example.com Auditor Store_Team --expires 30d
  grantd assign ana@example.com Sales Auditor --exactly")]
#[command(mut_arg("names", |names| names.required_unless_present("exactly")))]
pub struct Assign {
    #[command(flatten)]
    assignments: Assignments,
    /// A time (2031-04-03T17:00:00Z), a date (its start, in UTC) or a time from now (90m, 8h, 30d).
    /// Without it the assignment does not end
    #[arg(long, env = "GRANTD_EXPIRES", value_name = "WHEN")]
    expires: Option<String>,
    /// Also take away every other set and group. The user's profile stays
    #[arg(long, env = "GRANTD_EXACTLY", value_parser = clap::builder::BoolishValueParser::new())]
    exactly: bool,
    #[command(flatten)]
    change: change::Args,
}

/// Take sets and groups away from a user
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  grantd unassign ana@example.com Sales")]
#[command(mut_arg("names", |names| names.required(true)))]
pub struct Unassign {
    #[command(flatten)]
    assignments: Assignments,
    #[command(flatten)]
    change: change::Args,
}

pub fn assign(
    Assign {
        assignments,
        expires,
        exactly,
        change,
    }: Assign,
) -> Result<()> {
    let expires = expires
        .map(|text| expiry(&text, Timestamp::now()).context("--expires"))
        .transpose()?
        .map(time);
    let remote = change.server.connect()?;
    let (user, grantors) = assignments.find(&remote)?;
    let terms = [
        (assignment::EXPIRATION_DATE, json!(expires)),
        (assignment::IS_ACTIVE, true.into()),
        (assignment::IS_REVOKED, false.into()),
    ];
    let mut records = Vec::new();
    for grantor in &grantors {
        let mut fields = Vec::from(key(&user, grantor));
        fields.extend(
            terms
                .iter()
                .map(|(column, value)| (column.name, value.clone())),
        );
        records.push(Json::from_iter(fields));
    }
    let operations = if exactly {
        let fields = json!({ "Id": user.id.to_string(), "PermissionSetAssignments": records });
        vec![operation(Update, Kind::User, fields)]
    } else {
        let upsert = |fields| operation(Upsert, Kind::PermissionSetAssignment, fields);
        records.into_iter().map(upsert).collect()
    };
    let written = remote.write(operations, None, change.dry_run)?;
    let term = expires.map_or_else(
        || "with no end".to_owned(),
        |expiry| format!("until {expiry}"),
    );
    let mut changes: Vec<_> = grantors
        .iter()
        .map(|grantor| format!("{} is assigned {grantor} {term}", user.name))
        .collect();
    if exactly {
        changes.push(format!("{} is assigned no other set or group", user.name));
    }
    change.report(&changes, &[], &written)
}

pub fn unassign(
    Unassign {
        assignments,
        change,
    }: Unassign,
) -> Result<()> {
    let remote = change.server.connect()?;
    let (user, grantors) = assignments.find(&remote)?;
    let delete = |grantor| {
        operation(
            Delete,
            Kind::PermissionSetAssignment,
            key(&user, grantor).into_iter().collect(),
        )
    };
    let written = remote.write(grantors.iter().map(delete).collect(), None, change.dry_run);
    if written
        .as_ref()
        .is_err_and(|error| is_refusal(error, Code::NotFound))
    {
        grantors
            .iter()
            .try_for_each(|grantor| ensure_assigned(&remote, &user, grantor))?;
    }
    let changes: Vec<_> = grantors
        .iter()
        .map(|grantor| format!("{} is no longer assigned {grantor}", user.name))
        .collect();
    change.report(&changes, &[], &written?)
}

fn ensure_assigned(remote: &Remote, user: &Subject, grantor: &Subject) -> Result<()> {
    let filter = key(user, grantor)
        .map(|(column, id)| format!("{column} = {}", literal(id.as_str().unwrap_or_default())));
    ensure!(
        !remote
            .all(&format!(
                "SELECT Id FROM PermissionSetAssignment WHERE {}",
                filter.join(" AND ")
            ))?
            .is_empty(),
        "{} is not assigned {grantor}, so nothing was changed\n  help: `grantd show` with a user's name lists their sets and groups",
        user.name
    );
    Ok(())
}

fn key(user: &Subject, grantor: &Subject) -> [(&'static str, Json); 2] {
    let column = if grantor.kind == Kind::PermissionSet {
        assignment::SET
    } else {
        assignment::GROUP
    };
    [
        (assignment::ASSIGNEE.name, user.id.to_string().into()),
        (column.name, grantor.id.to_string().into()),
    ]
}

impl Assignments {
    fn find(&self, remote: &Remote) -> Result<(Subject, Vec<Subject>)> {
        let user = find_user(remote, &self.user)?;
        let (profiles, known): (Vec<_>, Vec<_>) = remote
            .subjects()?
            .into_iter()
            .partition(|one| one.kind == Kind::Profile);
        let mut grantors = Vec::new();
        for name in &self.names {
            let grantor = match (
                subject::find(&known, name, "set or group"),
                subject::matching(&profiles, name).first(),
            ) {
                (Err(_), Some(profile)) => {
                    bail!("{profile} cannot be assigned: it comes with the user's ProfileId")
                }
                (found, _) => found?,
            };
            if !grantors.contains(&grantor) {
                grantors.push(grantor);
            }
        }
        Ok((user, grantors))
    }
}

fn find_user(remote: &Remote, text: &str) -> Result<Subject> {
    let said = [
        ("id:", "Id"),
        ("username:", "Username"),
        ("federation:", "FederationIdentifier"),
    ];
    let filter = match said
        .into_iter()
        .find_map(|(prefix, column)| Some((column, text.strip_prefix(prefix)?)))
    {
        Some((column, value)) => format!("WHERE {column} = {}", literal(value)),
        None => format!("WHERE Id = {0} OR Username = {0}", literal(text)),
    };
    // In SOQL empty text is null, which would find whoever lacks the field.
    let mut found = if filter.ends_with(" ''") {
        Vec::new()
    } else {
        remote.named(Kind::User, &filter)?
    };
    if let Some(wanted) = text
        .strip_prefix("federation:")
        .filter(|_| !found.is_empty())
    {
        // SOQL ignores letter case, and a check does not.
        let mut exact = remote.all(&format!(
            "SELECT Id, FederationIdentifier FROM User {filter}"
        ))?;
        exact.retain(|user| remote::text(user, "FederationIdentifier") == wanted);
        found.retain(|user| {
            exact
                .iter()
                .any(|other| Id::new(remote::text(other, "Id")) == user.id)
        });
    }
    match found.as_slice() {
        [user] => Ok(user.clone()),
        [] => subject::only(
            &[],
            text,
            "user",
            remote
                .named(Kind::User, &format!("LIMIT {SUGGESTED_AMONG}"))?
                .iter(),
        ),
        several => bail!(
            "{text:?} names {}: say which, with id: and the id",
            output::count(several.len(), "user")
        ),
    }
}

fn expiry(text: &str, now: Timestamp) -> Result<Millis> {
    let expiry = match text.parse::<Span>() {
        Ok(span) if !text.contains(':') => {
            now.to_zoned_datetime(TimeZone::UTC)
                .checked_add(span)?
                .timestamp()
                .as_second()
                * 1000
        }
        _ => format::parse_date(text, None).map_err(|error| {
            anyhow::anyhow!("{error}\n  help: write 2031-04-03, 2031-04-03T17:00:00Z or 30d")
        })?,
    };
    ensure!(expiry > now.as_millisecond(), "{} has passed", time(expiry));
    Ok(expiry)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_expiry_is_a_time_a_date_or_a_span_and_lies_ahead() {
        let read = |text| {
            expiry(text, "2030-01-31T10:00:00Z".parse().unwrap())
                .map(time)
                .ok()
        };
        assert_eq!(
            read("2031-04-03T17:00:00+02:00").unwrap(),
            "2031-04-03T15:00:00Z"
        );
        assert_eq!(read("2031-04-03").unwrap(), "2031-04-03T00:00:00Z");
        assert_eq!(read("90m").unwrap(), "2030-01-31T11:30:00Z");
        assert_eq!(read("2 weeks").unwrap(), "2030-02-14T10:00:00Z");
        for text in [
            "2030-01-31",
            "0d",
            "-1d",
            "03/04/2031",
            "17:00:00",
            "30",
            "soon",
            "",
            "19000 years",
        ] {
            assert_eq!(read(text), None, "{text}");
        }
    }
}
