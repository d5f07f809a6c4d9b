mod bad_input;
mod changes;
#[path = "../../tests/it/support/postgres.rs"]
#[allow(
    dead_code,
    clippy::duplicate_mod,
    reason = "the store's tests and the integration tests use it too"
)]
mod cluster;
mod databases;
mod examples;
mod explanations;
mod filters;
mod model;
mod properties;
mod random_org;
mod reference;
mod restrictions;

use serde_json::{Value as Json, json};

use super::{Context, Record, RecordAction, SharingError};
use crate::model::{Column, Kind, Value};
use crate::snapshot::{Clock, RecordDecision, Requester, Snapshot};
use crate::tables::{Change, Edit};

/// Ines is the CEO. Under her are Omar and Sol. Pia and Raj are under Omar, and Tao is under Sol.
/// Each user's id is their name.
const COMPANY: &str = "
roles:
  CEO:
    Sales: { East: { opportunities: read }, West: {}, New: {} }
    Service: [Desk]
users:
  Ines: { id: Ines, role: CEO, sets: [Staff] }
  Omar: { id: Omar, role: Sales, sets: [Staff] }
  Sol: { id: Sol, role: Service, sets: [Staff] }
  Pia: { id: Pia, role: East, sets: [Staff] }
  Raj: { id: Raj, role: West, sets: [Staff] }
  Tao: { id: Tao, role: Desk, sets: [Staff, Taos] }
  Partner: { id: Partner, type: PowerPartner, sets: [Staff] }
  Guest: { id: Guest, type: Guest, nickname: site, sets: [Staff] }
sets:
  Taos: {}
  Staff:
    objects:
      Account: &all [read, edit, delete]
      Contact: *all
      Case: *all
      Opportunity: *all
      Loan__c: *all
      Project__c: *all
      Payment__c: *all
";

/// The company, and more sections of YAML.
fn company(more: &str) -> Snapshot {
    crate::snapshot::tests::org(&format!("{COMPANY}{more}"))
}

/// The same, where Tao also has ViewAllRecords on an object.
fn company_where_tao_views_all(object: &str, more: &str) -> Snapshot {
    let set = format!("Taos: {{ objects: {{ {object}: [read, view_all] }} }}");
    crate::snapshot::tests::org(&(COMPANY.replace("Taos: {}", &set) + more))
}

fn requester<'a>(user: &'a str, clock: &'a Clock) -> Requester<'a, &'a str> {
    Requester {
        user,
        activated: &[],
        clock,
    }
}

/// An object's name, and the fields of one of its rows.
type JsonRow = (&'static str, Json);

/// A record whose id is its object's name, and which belongs to the account `Account`.
fn owned(object: &'static str, owner: &str, more: Json) -> JsonRow {
    let mut fields =
        json!({ "Id": object, "OwnerId": owner, "AccountId": "Account", "IsPrivate": false });
    for (field, value) in more.as_object().unwrap() {
        fields[field] = value.clone();
    }
    (object, fields)
}

fn to_records(rows: &[JsonRow]) -> Vec<Record<'_>> {
    rows.iter()
        .map(|(object, fields)| Record::from_json(object, fields.as_object().unwrap()))
        .collect()
}

impl Snapshot {
    /// The first row is the record, and the others are related to it.
    fn ask(
        &self,
        user: &str,
        action: RecordAction,
        rows: &[JsonRow],
    ) -> Result<RecordDecision, SharingError> {
        let records = to_records(rows);
        let context = Context {
            related: &records[1..],
            use_derived_shares: false,
        };
        self.check_record(
            &requester(user, &Clock::system()),
            action,
            &records[0],
            context,
        )
    }

    /// `expected` gives users' levels on the first row, as in "Omar All, Pia Read, Raj None".
    #[track_caller]
    fn assert_levels(&self, rows: &[JsonRow], expected: &str) {
        let level = |answer: &str| {
            let (user, _) = answer.split_once(' ').unwrap();
            let may = |action| self.ask(user, action, rows).unwrap().allowed();
            let actions = [RecordAction::Read, RecordAction::Edit, RecordAction::Delete];
            let level = match actions.map(may) {
                [false, false, false] => "None",
                [true, false, false] => "Read",
                [true, true, false] => "Edit",
                [true, true, true] => "All",
                other => panic!("{user}: {other:?}"),
            };
            format!("{user} {level}")
        };
        let levels: Vec<String> = expected.split(", ").map(level).collect();
        assert_eq!(levels.join(", "), expected);
    }

    /// The next revision, in which one column of the record with this name has changed.
    /// It passes no rule for writes, as a record from an import or a live org does not.
    fn with_change(&self, name: &str, column: &Column, value: impl Into<Value>) -> Self {
        let record = self.tables().named(column.kind, name)[0].record();
        let edit = Edit::Put(record.with(column, value));
        self.apply(&Change::Edits(vec![edit])).unwrap()
    }

    fn id_of(&self, kind: Kind, name: &str) -> crate::model::Id {
        self.tables().named(kind, name)[0].id()
    }
}
