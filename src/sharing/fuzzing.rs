//! What the fuzz targets of the two parsers call. The tests run the same on mutated seeds.
//!
//! No text may panic, and a rule that cannot be read may not allow.

#![allow(clippy::unwrap_used, reason = "a panic is how a target reports")]

use std::sync::LazyLock;

use super::filter::{Database, Dialect, FilterQuestion, Naming, SqlOptions};
use super::{Context, Record, RecordAction};
use crate::model::criteria::{self, Item};
use crate::model::schema::{restriction_rule, sharing_rule};
use crate::model::{Column, Kind};
use crate::snapshot::{Clock, Requester, Snapshot};
use crate::tables::{Change, Edit};

static ORG: LazyLock<Snapshot> = LazyLock::new(|| {
    let yaml = "
roles: { Sales: [East] }
users:
  ana: { id: '1', role: East, manager: ben, sets: [Staff] }
  ben: { id: '2', role: Sales }
sets:
  Staff: { objects: { Case: [read], Loan__c: [read] }, custom_permissions: [Audit] }
fields: { Case.Score__c: { type: number } }
objects:
  Case: { rules: { R: { where: Origin = Web, to: { role: East } } } }
  Loan__c: { default: read, restrictions: { R: { records: OwnerId=$User.Id } } }";
    Snapshot::new(crate::format::from_yaml(yaml).unwrap().tables, 1, 1)
});

/// The first line is a boolean filter. Each other is an item: `field|operation|value`.
/// It says whether the rule could be read.
pub fn criteria(text: &str) -> bool {
    let (filter, lines) = text.split_once('\n').unwrap_or((text, ""));
    let item = |line: &str| {
        let mut parts = line.splitn(3, '|').map(str::to_owned);
        Item {
            field: parts.next().unwrap_or_default(),
            operation: parts.next().unwrap_or_default(),
            value: parts.next().unwrap_or_default(),
        }
    };
    let items = criteria::to_cell(&Vec::from_iter(lines.lines().map(item)));
    let columns = [
        (sharing_rule::BOOLEAN_FILTER, filter),
        (sharing_rule::CRITERIA, &items),
    ];
    let (is_read, is_allowed) = ask(Kind::SharingRule, columns, "Case");
    assert!(is_read || !is_allowed);
    is_read
}

/// The first line is the criteria for users, and the rest is the filter for records.
/// It says whether the rule could be read.
pub fn restrictions(text: &str) -> bool {
    let (users, records) = text.split_once('\n').unwrap_or((text, ""));
    let with = |users, records| {
        let columns = [
            (restriction_rule::USER_CRITERIA, users),
            (restriction_rule::RECORD_FILTER, records),
        ];
        ask(Kind::RestrictionRule, columns, "Loan__c")
    };
    // Each side is tried beside one that restricts ana.
    let outcomes = [
        with(users, "OwnerId=$User.Id"),
        with("$User.IsActive=true", records),
    ];
    for (is_read, is_allowed) in outcomes {
        assert!(is_read || !is_allowed);
    }
    outcomes.iter().all(|(is_read, _)| *is_read)
}

/// Changes the org's one rule of a type. Says whether it can be read, and whether ana may then read
/// a record of ben's.
fn ask(kind: Kind, columns: [(&Column, &str); 2], object: &str) -> (bool, bool) {
    let mut rule = ORG.tables().rows(kind).next().unwrap().record();
    for (column, text) in columns {
        rule.set(column, text);
    }
    let org = ORG.apply(&Change::Edits(vec![Edit::Put(rule)])).unwrap();
    let rule = org.tables().rows(kind).next().unwrap();
    let is_read = org.sharing().unwrap().rule_problem(rule).is_none();

    let requester = Requester::<&str> {
        user: "ana",
        activated: &[],
        clock: &Clock::at(0),
    };
    let question = FilterQuestion {
        object,
        action: RecordAction::Read,
        database: &Database {
            naming: Some(Naming::SnakeCase),
            ..Database::default()
        },
        use_derived_shares: false,
        must_be_quick: false,
    };
    let (filter, _) = org.record_filter(&requester, question).unwrap();
    for dialect in [Dialect::PostgreSql, Dialect::MySql, Dialect::Sqlite] {
        drop(filter.to_sql(SqlOptions {
            dialect,
            alias: "",
            placeholders: None,
            parameter_offset: 0,
            reads_all_rows: true,
        }));
    }
    let record = Record::new(object)
        .with("OwnerId", "2")
        .with("Origin", "Web")
        .with("Score__c", 5.0)
        .with("Due__c", "2026-01-31");
    let explained = org.explain_record(&requester, RecordAction::Read, &record, Context::default());
    (is_read, explained.unwrap().decision.allowed())
}

#[cfg(test)]
#[allow(clippy::indexing_slicing, reason = "tests")]
mod tests {
    fn mutate(target: fn(&str) -> bool, folder: &str) {
        let folder = format!("{}/fuzz/seeds/{folder}", env!("CARGO_MANIFEST_DIR"));
        let mut random = fastrand::Rng::with_seed(1);
        for file in std::fs::read_dir(folder).unwrap() {
            let seed = std::fs::read_to_string(file.unwrap().path()).unwrap();
            assert!(target(&seed), "{seed}");
            let seed: Vec<char> = seed.chars().collect();
            for _ in 0..400 {
                let mut text = seed.clone();
                for _ in 0..random.usize(1..4) {
                    let place = random.usize(..text.len());
                    let odd = ['é', '\0', '"', '\'', '\\', '(', ')', ',', '=', '.'];
                    match random.u8(..3) {
                        0 => text[place] = odd[random.usize(..odd.len())],
                        1 => text.insert(place, seed[random.usize(..seed.len())]),
                        _ => _ = text.remove(place),
                    }
                }
                target(&String::from_iter(text));
            }
        }
    }

    #[test]
    fn mutated_criteria_never_panic_or_allow_unread() {
        mutate(super::criteria, "criteria");
    }

    #[test]
    fn mutated_restrictions_never_panic_or_allow_unread() {
        mutate(super::restrictions, "restrictions");
    }
}
