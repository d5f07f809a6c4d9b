//! Holds grantd's answers against an org's own, for a sample of its users and records.
//!
//! UserEntityAccess says what a user may do with an object, and UserRecordAccess with a record.

mod records;
mod sample;

use fastrand::Rng;
use records::Fetched;

use super::client::{Client, Record as Fields, flag, text};
use super::error::{Error, Result};
use super::mirror::Mirror;
use crate::model::{Id, Kind, ObjectAccess, Permission, name};
use crate::sharing::{Context, Record, RecordAction};
use crate::snapshot::{Clock, Requester, Snapshot};
use crate::tables::{Edit, Row, Tables};

/// UserRecordAccess takes no more ids than this.
pub const MAX_RECORDS: u16 = 200;

const OBJECT_COLUMNS: [(ObjectAccess, &str); 4] = [
    (ObjectAccess::Read, "IsReadable"),
    (ObjectAccess::Create, "IsCreatable"),
    (ObjectAccess::Edit, "IsEditable"),
    (ObjectAccess::Delete, "IsDeletable"),
];
const RECORD_COLUMNS: [(RecordAction, &str); 5] = [
    (RecordAction::Read, "HasReadAccess"),
    (RecordAction::Edit, "HasEditAccess"),
    (RecordAction::Delete, "HasDeleteAccess"),
    (RecordAction::Transfer, "HasTransferAccess"),
    (RecordAction::Share, "HasAllAccess"),
];
const NOTHING_ACTIVATED: &[&str] = &[];

/// What to compare. An empty list means a sample.
pub struct Wanted {
    pub usernames: Vec<String>,
    pub objects: Vec<String>,
    pub user_count: usize,
    /// For each object.
    pub record_count: usize,
    pub use_derived_shares: bool,
    pub seed: u64,
}

#[derive(Default)]
pub struct Comparison {
    /// How many answers about objects were compared.
    pub on_objects: usize,
    /// How many answers about records were compared.
    pub on_records: usize,
    pub differences: Vec<Difference>,
    /// What could not be compared, and why.
    pub left_out: Vec<String>,
}

/// An answer in which grantd says the opposite of Salesforce.
pub struct Difference {
    pub username: String,
    pub object: String,
    /// `None` for an answer about the object.
    pub record: Option<String>,
    pub action: String,
    pub salesforce_allows: bool,
    /// The fields and related rows that grantd lacked.
    pub missing: Vec<String>,
}

/// UserRecordAccess ignores restriction rules, so the comparison must too.
pub fn without_restriction_rules(tables: &Tables) -> Result<Tables> {
    let mut unrestricted = tables.clone();
    for kind in [Kind::RestrictionRule, Kind::SharingFault] {
        for row in tables.rows(kind) {
            let deleted = unrestricted.apply(&Edit::Delete(kind, row.id()), &mut Vec::new());
            deleted.map_err(|error| Error::BadAnswer(error.to_string()))?;
        }
    }
    Ok(unrestricted)
}

/// `snapshot` is of what `mirror` has just pulled.
pub fn compare(mirror: Mirror, snapshot: &Snapshot, wanted: &Wanted) -> Result<Comparison> {
    let mut rng = Rng::with_seed(wanted.seed);
    let users = sample::users(snapshot.tables(), wanted, &mut rng)?;
    let objects = sample::objects(snapshot.tables(), wanted, &mut rng);
    let mut verifier = Verifier {
        client: mirror.into_client(),
        snapshot,
        clock: Clock::system(),
        wanted,
        comparison: Comparison::default(),
    };
    for user in &users {
        let outcome = verifier.compare_objects(*user, &objects);
        verifier.go_on_after(outcome, &format!("the objects of {}", user.name()))?;
    }
    for object in &objects {
        let outcome = verifier.compare_records(&users, object, &mut rng);
        verifier.go_on_after(outcome, &format!("the records of {object}"))?;
    }
    Ok(verifier.comparison)
}

struct Verifier<'a> {
    client: Client,
    snapshot: &'a Snapshot,
    clock: Clock,
    wanted: &'a Wanted,
    comparison: Comparison,
}

impl Verifier<'_> {
    /// One part that the org refuses does not end the comparison of the others.
    fn go_on_after(&mut self, outcome: Result<()>, part: &str) -> Result<()> {
        match outcome {
            Err(error) if !error.stops_every_call() => {
                self.comparison.left_out.push(format!("{part}: {error}"));
                Ok(())
            }
            outcome => outcome,
        }
    }

    fn compare_objects(&mut self, user: Row<'_>, objects: &[String]) -> Result<()> {
        let id = user.id().to_string();
        let columns = OBJECT_COLUMNS.map(|(_, column)| column).join(",");
        let soql = format!(
            "SELECT EntityDefinition.QualifiedApiName,{columns} FROM UserEntityAccess \
             WHERE UserId = '{id}' AND EntityDefinition.QualifiedApiName IN ('{}')",
            objects.join("','")
        );
        let mut answers = Vec::new();
        self.client.tooling_query(&soql, |answer| {
            answers.push(answer);
            Ok(())
        })?;
        for object in objects {
            let is_about_it = |answer: &&Fields| {
                let definition = answer
                    .get("EntityDefinition")
                    .and_then(|json| json.as_object());
                definition.is_some_and(|it| name::same(text(it, "QualifiedApiName"), object))
            };
            let Some(answer) = answers.iter().find(is_about_it) else {
                let username = user.name();
                let reason = format!("{object} for {username}: UserEntityAccess has no row");
                self.comparison.left_out.push(reason);
                continue;
            };
            for (access, column) in OBJECT_COLUMNS {
                let salesforce_allows = answer_in(answer, column)?;
                let permission = Permission::Object {
                    object: object.as_str(),
                    access,
                };
                let decision = self
                    .snapshot
                    .check(&id, permission, NOTHING_ACTIVATED, &self.clock);
                self.comparison.on_objects += 1;
                if decision.allowed() != salesforce_allows {
                    self.comparison.differences.push(Difference {
                        username: user.name().to_owned(),
                        object: object.clone(),
                        record: None,
                        action: access.name().to_owned(),
                        salesforce_allows,
                        missing: Vec::new(),
                    });
                }
            }
        }
        Ok(())
    }

    fn compare_records(&mut self, users: &[Row<'_>], object: &str, rng: &mut Rng) -> Result<()> {
        let use_derived_shares = self.wanted.use_derived_shares;
        let sharing = self.snapshot.sharing()?;
        let needed = sharing.requirements(object, &RecordAction::ALL, use_derived_shares)?;
        let fetched = records::fetch(&mut self.client, &needed, self.wanted.record_count, rng)?;
        if fetched.sample.is_empty() {
            let reason = format!("the records of {object}: the integration user sees none");
            self.comparison.left_out.push(reason);
            return Ok(());
        }
        for user in users {
            self.compare_records_of(*user, object, &fetched)?;
        }
        Ok(())
    }

    fn compare_records_of(&mut self, user: Row<'_>, object: &str, fetched: &Fetched) -> Result<()> {
        let id = user.id().to_string();
        let ids: Vec<&str> = fetched
            .sample
            .iter()
            .map(|fields| text(fields, "Id"))
            .collect();
        let columns = RECORD_COLUMNS.map(|(_, column)| column).join(",");
        let soql = format!(
            "SELECT RecordId,{columns} FROM UserRecordAccess \
             WHERE UserId = '{id}' AND RecordId IN ('{}')",
            ids.join("','")
        );
        let mut answers = Vec::new();
        self.client.query(&soql, |answer| {
            answers.push(answer);
            Ok(())
        })?;

        let related = fetched.related();
        let context = Context {
            related: &related,
            use_derived_shares: self.wanted.use_derived_shares,
        };
        let requester = Requester {
            user: &id,
            activated: NOTHING_ACTIVATED,
            clock: &self.clock,
        };
        for fields in &fetched.sample {
            let record_id = text(fields, "Id");
            let is_about_it =
                |answer: &&Fields| Id::new(text(answer, "RecordId")) == Id::new(record_id);
            let Some(answer) = answers.iter().find(is_about_it) else {
                let username = user.name();
                let reason = format!("{record_id} for {username}: UserRecordAccess has no row");
                self.comparison.left_out.push(reason);
                continue;
            };
            let record = Record::from_json(object, fields);
            let access = self
                .snapshot
                .record_access(&requester, &[record], context)?;
            for (action, column) in RECORD_COLUMNS {
                let salesforce_allows = answer_in(answer, column)?;
                let grantd_allows = access.actions.iter().any(|all| all.contains(&action));
                self.comparison.on_records += 1;
                if grantd_allows != salesforce_allows {
                    self.comparison.differences.push(Difference {
                        username: user.name().to_owned(),
                        object: object.to_owned(),
                        record: Some(record_id.to_owned()),
                        action: action.to_string(),
                        salesforce_allows,
                        missing: access.gaps.missing.iter().cloned().collect(),
                    });
                }
            }
        }
        Ok(())
    }
}

fn answer_in(answer: &Fields, column: &str) -> Result<bool> {
    flag(answer, column).ok_or_else(|| Error::BadAnswer(format!("it has no {column}")))
}
