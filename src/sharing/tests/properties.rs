//! On random orgs, with facts left out at random: the check, the list, the explanation and the
//! filter on three real databases all give what the reference gives.

use std::collections::{BTreeMap, BTreeSet};

use serde_json::json;

use super::databases::{ColumnType, Script, Server};
use super::model::{Org, Row, Target, username};
use super::random_org::{Generator, OBJECTS};
use super::reference::Reference;
use super::requester;
use crate::model::{Id, Kind};
use crate::sharing::filter::{Database, Dialect, FilterQuestion, SqlOptions, Table};
use crate::sharing::{Context, PathKind, PathState, Record, RecordAction, Requirement};
use crate::snapshot::{Clock, PageRange, Snapshot};

const ODD_NAMES: [&str; 8] = ["t", "select ", "say \"", "it's", "`", "a.b", "$1 %", "é"];
const ALIASES: [&str; 6] = ["", "", "r", "grantd_1", "GRANTD_2", "the \"row`"];

/// Set `SHARING_SEEDS` for a longer run.
fn seeds(usual: u64) -> std::ops::Range<u64> {
    let wanted = std::env::var("SHARING_SEEDS").ok();
    0..wanted.map_or(usual, |count| count.parse().unwrap())
}

fn records(rows: &[Row]) -> Vec<Record<'_>> {
    rows.iter()
        .map(|row| Record::from_json(&row.object, &row.fields))
        .collect()
}

struct World {
    seed: u64,
    generator: Generator,
    org: Org,
    snapshot: Snapshot,
    rows: Vec<Row>,
}

impl World {
    fn new(seed: u64, users: usize) -> Self {
        let mut generator = Generator::new(seed, users);
        let org = generator.org();
        Self {
            seed,
            snapshot: org.snapshot(),
            rows: generator.rows(&org),
            generator,
            org,
        }
    }

    fn reference<'a>(&'a self, user: usize, related: &'a [Row], derived: bool) -> Reference<'a> {
        Reference {
            org: &self.org,
            related,
            use_derived_shares: derived,
            user,
        }
    }

    /// The same rows in the same order, with some of their fields left out.
    fn thinned(&mut self, odds: f64) -> Vec<Row> {
        let mut rows = self.rows.clone();
        for row in &mut rows {
            row.fields.retain(|_, _| !self.generator.chance(odds));
        }
        rows
    }

    fn action(&mut self) -> RecordAction {
        match self.generator.chance(0.4) {
            true => RecordAction::Read,
            false => self.generator.pick(&RecordAction::ALL),
        }
    }

    fn places_of(&self, object: &str) -> Vec<usize> {
        let places = 0..self.rows.len();
        places
            .filter(|at| self.rows[*at].object == object)
            .collect()
    }

    /// Holds every way of asking about one record to the reference. Gives how many users may.
    fn compare_answers(&mut self, rows: &[Row], place: usize, derived: bool) -> usize {
        let action = self.action();
        let related = records(rows);
        let record = &related[place];
        let context = Context {
            related: &related,
            use_derived_shares: derived,
        };
        let about = format!("seed {}, {action}, derived {derived}", self.seed);
        let about = format!("{about}, {:?}", rows[place]);
        let users = 0..self.org.users.len();
        let may = |user: &usize| {
            self.reference(*user, rows, derived)
                .may(action, &rows[place])
        };
        let would = |user: &usize| {
            let informed = self.reference(*user, &self.rows, derived);
            informed.may(action, &self.rows[place])
        };
        let expected: BTreeSet<usize> = users.clone().filter(may).collect();
        let informed: BTreeSet<usize> = users.clone().filter(would).collect();
        assert!(expected.is_subset(&informed), "an omission allows: {about}");

        let clock = Clock::system();
        let all = PageRange {
            after: None,
            limit: usize::MAX,
        };
        let listing = self
            .snapshot
            .list_for_record(action, record, context, all, &clock);
        let (page, gaps) = listing.unwrap();
        let listed: BTreeSet<String> = page.users.iter().map(|u| u.username.into()).collect();
        let names: BTreeSet<String> = expected.iter().map(|at| username(*at)).collect();
        assert_eq!(listed, names, "{about}");
        assert!(informed == expected || !gaps.missing.is_empty(), "{about}");

        let mut asked: Vec<usize> = (0..3).map(|n| (place * 3 + n) % users.len()).collect();
        asked.extend(informed.difference(&expected).next());
        asked.extend(expected.iter().nth(place % expected.len().max(1)));
        for user in asked {
            let name = username(user);
            let requester = requester(&name, &clock);
            let explained = self
                .snapshot
                .explain_record(&requester, action, record, context);
            let explanation = explained.unwrap();
            let about = format!("{about}, {name}, {explanation:#?}");
            let is_allowed = explanation.decision.allowed();
            assert_eq!(is_allowed, expected.contains(&user), "{about}");
            if informed.contains(&user) {
                let is_complete = explanation.decision.missing().next().is_none();
                assert_eq!(is_complete, is_allowed, "{about}");
            }

            let paths = &explanation.paths;
            let grants = paths.iter().any(|path| {
                path.state == PathState::Grants && path.kind != PathKind::ObjectPermission
            });
            let is_clear = paths.iter().all(|path| path.state == PathState::Grants);
            assert_eq!(grants && is_clear, is_allowed, "{about}");
        }
        expected.len()
    }
}

#[test]
fn checks_lists_and_explanations_agree_with_the_reference() {
    let mut counts = Vec::new();
    for seed in seeds(4) {
        let mut world = World::new(seed, 24);
        for (odds, derived) in [(0.0, false), (0.0, true), (0.12, false), (0.12, true)] {
            let rows = world.thinned(odds);
            for object in OBJECTS {
                for _ in 0..2 {
                    let place = world.generator.pick(&world.places_of(object));
                    counts.push(world.compare_answers(&rows, place, derived));
                }
            }
        }
    }
    let open_to_some = counts.iter().filter(|count| (2..20).contains(*count));
    assert!(open_to_some.count() * 3 > counts.len(), "{counts:?}");
}

#[test]
fn the_required_fields_are_enough_for_every_action() {
    fn collect(requirement: &Requirement, into: &mut BTreeSet<(String, String)>) {
        for field in &requirement.fields {
            into.insert((requirement.object.clone(), field.clone()));
        }
        for related in &requirement.related {
            collect(related, into);
        }
    }
    for seed in seeds(4) {
        let world = World::new(seed, 24);
        for object in OBJECTS {
            let sharing = world.snapshot.sharing().unwrap();
            let requirement = sharing.requirements(object, &RecordAction::ALL, false);
            let mut required = BTreeSet::new();
            collect(&requirement.unwrap(), &mut required);
            let mut rows = world.rows.clone();
            for Row { object, fields } in &mut rows {
                fields.retain(|field, _| required.contains(&(object.clone(), field.clone())));
            }
            let related = records(&rows);
            let places = world.places_of(object);
            let asked: Vec<Record<'_>> = places.iter().map(|at| related[*at].clone()).collect();
            let context = Context {
                related: &related,
                use_derived_shares: false,
            };
            for user in (seed as usize % 4..24).step_by(4) {
                let name = username(user);
                let clock = Clock::system();
                let access = world
                    .snapshot
                    .record_access(&requester(&name, &clock), &asked, context)
                    .unwrap();
                let reference = world.reference(user, &world.rows, false);
                for (place, actions) in places.iter().zip(&access.actions) {
                    let may = |action: &RecordAction| reference.may(*action, &world.rows[*place]);
                    let expected = Vec::from_iter(RecordAction::ALL.into_iter().filter(may));
                    assert_eq!(*actions, expected, "seed {seed}, {name}, row {place}");
                }
                // Only a parent that does not exist can still be missed.
                let mut missing = access.gaps.missing.iter();
                assert!(missing.all(|name| !name.contains('.')), "{access:?}");
            }
        }
    }
}

#[test]
fn a_groups_members_are_the_references() {
    for seed in seeds(8) {
        let World { org, snapshot, .. } = World::new(seed, 24);
        let tables = snapshot.tables();
        for (position, group) in org.groups.iter().enumerate() {
            let row = tables.by_id(Kind::Group, &Id::new(&group.id)).unwrap();
            let members = snapshot.sharing().unwrap().group_users(row, false);
            for (at, user) in org.users.iter().enumerate() {
                let user = tables.by_id(Kind::User, &Id::new(&user.id)).unwrap();
                let expected = org.is_member(Target::Group(position), at);
                assert_eq!(members.contains(user.handle().slot), expected, "{seed}");
            }
        }
    }
}

/// The SQL names of an object's table, and of the column of each of its fields.
struct Names {
    table: String,
    columns: BTreeMap<String, String>,
}

impl World {
    /// Puts the rows, and the users, into tables with odd names.
    fn store(&mut self, script: &mut Script) -> BTreeMap<String, Names> {
        let mut rows = self.rows.clone();
        for user in &self.org.users {
            let role = user.role.map(|at| &self.org.roles[at].id);
            let fields = json!({ "Id": user.id, "UserRoleId": role, "UserType": user.user_type });
            rows.push(Row {
                object: "User".into(),
                fields: fields.as_object().unwrap().clone(),
            });
        }
        let id_type = self.generator.style.id_type();
        let column_type = |field: &str| match field {
            "Score__c" => ColumnType::Number,
            "Due__c" => ColumnType::Date,
            "Urgent__c" | "IsPrivate" | "IsDeleted" => ColumnType::Checkbox,
            "First__c" | "Second__c" => ColumnType::Id(id_type),
            _ if field.ends_with("Id") => ColumnType::Id(id_type),
            _ => ColumnType::Text,
        };
        let mut all = BTreeMap::new();
        for first in &rows {
            if all.contains_key(&first.object) {
                continue;
            }
            let mut odd_name = |number| format!("{}{number}", self.generator.pick(&ODD_NAMES));
            let fields = first.fields.keys().enumerate();
            let names = Names {
                table: match first.object.as_str() {
                    "User" => "people".to_owned(),
                    _ => odd_name(all.len()),
                },
                columns: fields.map(|(at, f)| (f.clone(), odd_name(at))).collect(),
            };
            let mut columns = Vec::new();
            for (field, column) in &names.columns {
                columns.push((column.clone(), column_type(field)));
            }
            let mut values = Vec::new();
            for (place, row) in rows.iter().enumerate() {
                if row.object == first.object {
                    let cells = names.columns.keys().map(|field| &row.fields[field]);
                    values.push((place, cells.collect()));
                }
            }
            script.table(&names.table, &columns, &values);
            all.insert(first.object.clone(), names);
        }
        all
    }

    /// Lists the tables and columns, but for some that are left out. Also gives the rows as so seen.
    fn describe<'a>(
        &mut self,
        names: &'a BTreeMap<String, Names>,
        object: &str,
        odds: f64,
        schema: &'a str,
    ) -> (Database<'a>, Vec<Row>) {
        let mut database = Database {
            schema: self.generator.pick(&["", schema]),
            id_type: self.generator.style.id_type(),
            ..Database::default()
        };
        let mut seen = self.rows.clone();
        for (name, names) in names {
            let odds = if name == "User" { 0.2 } else { odds };
            let is_listed = name == object || !self.generator.chance(odds);
            let mut columns = Vec::new();
            for (field, column) in &names.columns {
                if is_listed && !self.generator.chance(odds) {
                    columns.push((field.as_str(), column.as_str()));
                }
            }
            for row in seen.iter_mut().filter(|row| row.object == *name) {
                let is_shown = |field: &str| columns.iter().any(|(shown, _)| *shown == field);
                row.fields.retain(|field, _| is_shown(field));
            }
            if is_listed {
                database.tables.push(Table {
                    object: name.into(),
                    name: &names.table,
                    columns,
                    id_is_key: self.generator.chance(0.8),
                    ..Table::default()
                });
            }
        }
        (database, seen)
    }

    /// Runs filters on the server, and gives their SQL.
    fn compare_filters(&mut self, server: &Server, dialect: Dialect, each: usize) -> Vec<String> {
        let mut script = Script::new(dialect, self.seed as usize / 4 + self.seed as usize);
        let names = self.store(&mut script);
        let mut expectations = Vec::new();
        for (object, odds) in OBJECTS.into_iter().flat_map(|o| [(o, 0.0), (o, 0.1)]) {
            let (database, seen) = self.describe(&names, object, odds, script.schema());
            for _ in 0..each {
                let question = FilterQuestion {
                    object,
                    action: self.action(),
                    database: &database,
                    use_derived_shares: self.generator.chance(0.25),
                    must_be_quick: false,
                };
                let options = SqlOptions {
                    dialect,
                    alias: self.generator.pick(&ALIASES),
                    placeholders: None,
                    parameter_offset: 0,
                    reads_all_rows: self.generator.chance(0.7),
                };
                let user = self.generator.random.usize(..self.org.users.len());
                let name = username(user);
                let clock = Clock::system();
                let answer = self
                    .snapshot
                    .record_filter(&requester(&name, &clock), question);
                let (filter, _) = answer.unwrap();
                let sql = filter.to_sql(options).unwrap();
                script.query(&names[object].table, options.alias, &sql);

                let passing = |rows: &[Row]| -> BTreeSet<usize> {
                    let reference = self.reference(user, rows, question.use_derived_shares);
                    let places = self.places_of(object).into_iter();
                    places
                        .filter(|at| reference.may(question.action, &rows[*at]))
                        .collect()
                };
                let expected = passing(&seen);
                let about = format!("seed {}, {name}, {object}: {sql:?}", self.seed);
                if odds == 0.0 {
                    assert_eq!(filter.missing, BTreeSet::new(), "{about}");
                } else if passing(&self.rows) != expected {
                    assert!(!filter.missing.is_empty(), "{about}");
                }
                expectations.push((expected, about, sql.text));
            }
        }
        for (passed, (expected, about, _)) in server.run(&script).iter().zip(&expectations) {
            assert_eq!(passed, expected, "{about}");
        }
        let is_partial = |(places, ..): &(BTreeSet<usize>, _, _)| (1..9).contains(&places.len());
        assert!(expectations.iter().any(is_partial), "seed {}", self.seed);
        expectations.into_iter().map(|(.., sql)| sql).collect()
    }
}

fn filters_agree_with_the_reference(dialect: Dialect) {
    let server = Server::start(dialect);
    let mut filters = Vec::new();
    for seed in seeds(6) {
        filters.extend(World::new(seed, 24).compare_filters(&server, dialect, 6));
    }
    // Long lists take another form, and the User table stands in for the longest.
    for seed in 100..102 {
        filters.extend(World::new(seed, 2_400).compare_filters(&server, dialect, 5));
    }
    let form = match dialect {
        Dialect::PostgreSql => "UNION ALL",
        Dialect::MySql => "JSON_TABLE",
        Dialect::Sqlite => "json_each",
    };
    for part in [form, "people"] {
        let count = filters.iter().filter(|sql| sql.contains(part)).count();
        assert!(count >= 3, "only {count} filters have {part}");
    }
}

#[test]
fn filters_agree_on_postgresql() {
    filters_agree_with_the_reference(Dialect::PostgreSql);
}

#[test]
fn filters_agree_on_mariadb() {
    filters_agree_with_the_reference(Dialect::MySql);
}

#[test]
fn filters_agree_on_sqlite() {
    filters_agree_with_the_reference(Dialect::Sqlite);
}
