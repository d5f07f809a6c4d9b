//! Expectations about one record, which the test gives with its fields and related rows.

use serde_json::{Map, Value as Json};

use super::{Expectation, RecordClaim};
use crate::format::LoadError;
use crate::format::yaml::keys::{Keys, unknown};
use crate::format::yaml::tree::Node;
use crate::insight::words::listed;
use crate::sharing::{Context, Record, RecordAction};
use crate::snapshot::{Clock, PageRange, Requester, Snapshot};

/// The keys of a test that describe its record.
pub const KEYS: [&str; 4] = ["object", "record", "related", "use_derived_shares"];
/// How many offenders a failure names.
const MAX_NAMED: usize = 20;

type Fields = Map<String, Json>;

#[derive(Debug)]
pub struct TestRecord {
    pub object: String,
    fields: Fields,
    related: Vec<(String, Fields)>,
    use_derived_shares: bool,
}

impl TestRecord {
    /// `None` for a test that is not about a record.
    pub fn read(entry: &Node, keys: &Keys<'_>) -> Result<Option<Self>, LoadError> {
        if KEYS.iter().all(|key| keys.get(key).is_none()) {
            return Ok(None);
        }
        let (Some(object), Some(record)) = (keys.get("object"), keys.get("record")) else {
            let cause = "a test of a record needs both `object` and `record`".into();
            return Err(entry.error(cause, "write object: Case, and record: { OwnerId: ... }"));
        };
        let mut related = Vec::new();
        for pair in keys.pairs("related")? {
            for row in pair.value.items() {
                related.push((pair.key.to_owned(), fields(row)?));
            }
        }
        Ok(Some(Self {
            object: object.text("`object`")?.to_owned(),
            fields: fields(record)?,
            related,
            use_derived_shares: keys.flag("use_derived_shares")? == Some(true),
        }))
    }

    fn with_rows<R>(&self, ask: impl FnOnce(&Record<'_>, Context<'_>) -> R) -> R {
        let related = self.related.iter();
        let related: Vec<_> = related
            .map(|(object, fields)| Record::from_json(object, fields))
            .collect();
        let context = Context {
            related: &related,
            use_derived_shares: self.use_derived_shares,
        };
        ask(&Record::from_json(&self.object, &self.fields), context)
    }

    /// The error says why the claim does not hold.
    pub(super) fn hold(
        &self,
        snapshot: &Snapshot,
        expectation: &Expectation,
        claim: &RecordClaim,
        action: RecordAction,
        clock: &Clock,
    ) -> Result<(), String> {
        let find = |user: &str| {
            let found = snapshot.user(user).map(|row| row.id());
            found.ok_or_else(|| snapshot.user_hint(user).unwrap_or_default())
        };
        let missing: Vec<String> = match claim {
            RecordClaim::Can(user) | RecordClaim::Cannot(user) => {
                find(user)?;
                let activated = &expectation.activated;
                let requester = Requester {
                    user,
                    activated,
                    clock,
                };
                let found = self
                    .with_rows(|record, context| {
                        snapshot.explain_record(&requester, action, record, context)
                    })
                    .map_err(|error| error.to_string())?;
                let allowed = found.decision.allowed();
                if allowed != matches!(claim, RecordClaim::Can(_)) {
                    let verdict = if allowed { "allowed" } else { "denied" };
                    let paths = found.paths.iter().map(ToString::to_string);
                    let why: Vec<_> = paths.chain(found.notes).collect();
                    return Err(format!("but it is {verdict}: {}", why.join("; ")));
                }
                found.decision.missing().map(str::to_owned).collect()
            }
            RecordClaim::Only(allowed) => {
                let allowed = allowed
                    .iter()
                    .map(|user| find(user))
                    .collect::<Result<Vec<_>, _>>()?;
                let all = PageRange {
                    after: None,
                    limit: usize::MAX,
                };
                let (page, gaps) = self
                    .with_rows(|record, context| {
                        snapshot.list_for_record(action, record, context, all, clock)
                    })
                    .map_err(|error| error.to_string())?;
                let others = page.users.iter().filter(|user| !allowed.contains(&user.id));
                let mut others: Vec<_> = others.map(|user| user.username).collect();
                if !others.is_empty() {
                    others.sort_unstable();
                    return Err(format!("but {} may", listed(others, MAX_NAMED, "")));
                }
                Vec::from_iter(gaps.missing)
            }
        };
        // A misspelt field must not make a denial pass.
        if missing.is_empty() || expectation.allows_unknown {
            return Ok(());
        }
        Err(format!(
            "the answer turns on {}, which the test leaves out (give it, or add `allow_unknown: true`)",
            missing.join(", ")
        ))
    }
}

/// What an entry of the form `user`, `users` or `only` claims about its record, with each line.
pub(super) fn claims(
    keys: &Keys<'_>,
    form: &str,
) -> Result<Vec<(u32, RecordClaim, RecordAction)>, LoadError> {
    let mut users = Vec::new();
    for item in keys.items(form) {
        users.push(item.text(&format!("`{form}`"))?.to_owned());
    }
    let mut claims = Vec::new();
    for (line, action) in actions(keys, "can")? {
        if form == "only" {
            claims.push((line, RecordClaim::Only(users.clone()), action));
        } else {
            claims.extend(
                users
                    .iter()
                    .map(|user| (line, RecordClaim::Can(user.clone()), action)),
            );
        }
    }
    for (line, action) in actions(keys, "cannot")? {
        claims.extend(
            users
                .iter()
                .map(|user| (line, RecordClaim::Cannot(user.clone()), action)),
        );
    }
    Ok(claims)
}

fn fields(node: &Node) -> Result<Fields, LoadError> {
    let mut fields = Fields::new();
    for pair in node.pairs("a record")? {
        let value = if pair.value.is_blank() {
            Json::Null
        } else {
            match pair.value.text(pair.key)? {
                "true" => true.into(),
                "false" => false.into(),
                text => text.into(),
            }
        };
        fields.insert(pair.key.to_owned(), value);
    }
    Ok(fields)
}

/// The actions under `can` or `cannot`, each with its line.
fn actions(keys: &Keys<'_>, key: &str) -> Result<Vec<(u32, RecordAction)>, LoadError> {
    let mut actions = Vec::new();
    for (word, line) in keys.names(key)? {
        let Some(action) = RecordAction::parse(word) else {
            let known = RecordAction::ALL.map(RecordAction::name);
            return Err(unknown("action on a record", word, line, &known));
        };
        actions.push((line, action));
    }
    Ok(actions)
}
