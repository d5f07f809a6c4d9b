//! How a caller describes its database, and the forms that a filter comes in.

use serde_json::json;

use super::databases::{ColumnType, Script, Server};
use super::{company, requester};
use crate::model::schema::user;
use crate::model::{Id, Kind, Record};
use crate::sharing::filter::{
    Condition, Database, Dialect, Filter, FilterQuestion, IdType, Naming, Parameter, Placeholders,
    ShareTable, Sql, SqlOptions, Table,
};
use crate::sharing::{RecordAction, SharingError};
use crate::snapshot::{Clock, Snapshot};
use crate::tables::{Change, Edit};

const LOANS: &str = "
objects:
  Loan__c:
    hierarchies: true
    rules:
      R: { where: ZIPCode__c = 0 or SLADueDate__c != 2026-01-01, to: { role: Desk } }";

fn filter(org: &Snapshot, user: &str, database: &Database<'_>) -> Result<Filter, SharingError> {
    let question = FilterQuestion {
        object: "Loan__c",
        action: RecordAction::Read,
        database,
        use_derived_shares: false,
        must_be_quick: false,
    };
    let answer = org.record_filter(&requester(user, &Clock::system()), question);
    answer.map(|(filter, _)| filter)
}

fn options(dialect: Dialect) -> SqlOptions<'static> {
    SqlOptions {
        dialect,
        alias: "",
        placeholders: None,
        parameter_offset: 0,
        reads_all_rows: false,
    }
}

fn named(naming: Naming, objects: &[&'static str]) -> Database<'static> {
    let table = |object: &&'static str| Table {
        object: (*object).into(),
        ..Table::default()
    };
    Database {
        naming: Some(naming),
        tables: objects.iter().map(table).collect(),
        ..Database::default()
    }
}

fn postgres(org: &Snapshot, user: &str, database: &Database<'_>) -> Sql {
    let filter = filter(org, user, database).unwrap();
    filter.to_sql(options(Dialect::PostgreSql)).unwrap()
}

#[test]
fn a_naming_gives_the_names_of_tables_and_columns() {
    let expected = [
        (
            Naming::HerokuConnect,
            r#""loan__c"."sfid" "loan__c"."sladuedate__c" "salesforce"."loan__share" ."rowcause""#,
        ),
        (
            Naming::SnakeCase,
            r#""loan"."id" "loan"."sla_due_date" "loan_share" ."user_or_group_id""#,
        ),
        (Naming::Api, r#""Loan__c"."OwnerId" "Loan__Share""#),
    ];
    for (naming, names) in expected {
        let sql = postgres(&company(LOANS), "Tao", &named(naming, &["loan__share"])).text;
        assert!(names.split(' ').all(|name| sql.contains(name)), "{sql}");
    }
}

#[test]
fn what_the_database_lacks_is_missing_only_where_it_could_matter() {
    let org = company(LOANS);
    let mut database = named(Naming::SnakeCase, &["Loan__c"]);
    database.tables[0].columns.push(("zipcode__c", ""));
    let missing = |user| Vec::from_iter(filter(&org, user, &database).unwrap().missing);
    assert_eq!(missing("Tao"), ["Loan__Share", "Loan__c.ZIPCode__c"]);
    assert_eq!(missing("Pia"), ["Loan__Share"]);
    assert_eq!(missing("Guest"), [""; 0]);

    let open = company("objects: { Loan__c: { default: read } }");
    let all = filter(&open, "Tao", &database).unwrap();
    assert_eq!(all.condition, Condition::Constant(true));
    assert!(all.missing.is_empty());
    let none = filter(&open, "Nobody", &database).unwrap();
    assert_eq!(none.condition, Condition::Constant(false));
}

#[test]
fn each_style_of_placeholder_binds_the_same_values() {
    let mut database = named(Naming::Api, &["Loan__c", "Loan__Share"]);
    database.tables[0].name = "100%";
    let filter = filter(&company(""), "Pia", &database).unwrap();
    let in_style = |placeholders| {
        let options = SqlOptions {
            placeholders: Some(placeholders),
            parameter_offset: 2,
            ..options(Dialect::PostgreSql)
        };
        filter.to_sql(options).unwrap()
    };
    let fragments = in_style(Placeholders::Fragments);
    assert_eq!(fragments.fragments.len(), fragments.parameters.len() + 1);
    let marks = in_style(Placeholders::QuestionMark);
    assert_eq!(marks.text, fragments.fragments.join("?"));
    assert_eq!(marks.parameters, fragments.parameters);
    let percent = in_style(Placeholders::PercentS).text;
    assert_eq!(percent, marks.text.replace('%', "%%").replace('?', "%s"));

    // The owner's list is also the grantee's.
    let dollars = in_style(Placeholders::Dollar);
    assert_eq!(dollars.parameters.len(), fragments.parameters.len() - 1);
    assert_eq!(dollars.text.matches("$3").count(), 2);
    assert!(!dollars.text.contains("$1") && !dollars.text.contains("$2"));
}

/// Also on what real tables hold: integer ids beside a group's text id, and text for numbers.
#[test]
fn a_simple_share_table_and_columns_of_the_wrong_type_work_as_a_check_does() {
    let org = crate::snapshot::tests::org(&format!(
        "
roles: {{ Desk: {{}} }}
users: {{ tao: {{ id: '7', role: Desk, sets: [S] }} }}
public_groups: {{ G: {{ id: team, users: [tao] }} }}
sets: {{ S: {{ objects: {{ Loan__c: [read] }} }} }}{LOANS}"
    ));
    let shares = ShareTable {
        object: "Loan__c",
        name: "viewer",
        record_column: "loan",
        user_or_group_column: "who",
        level: "read",
        user_or_group_id_type: Some(IdType::Text),
        ..ShareTable::default()
    };
    let mut database = named(Naming::SnakeCase, &[]);
    database.id_type = IdType::Integer;
    database.tables.push(shares.try_into().unwrap());
    let filter = filter(&org, "tao", &database).unwrap();

    let loans = json!([
        [1, 7, "5", "2026-01-01"],
        [2, 8, "5", "2026-01-01"],
        [3, 8, "0", "2026-01-01"],
        [4, 8, "none", "2026-01-01"],
        [5, 8, "5", "soon"],
        [6, 8, "5", ""],
    ]);
    let loans = loans.as_array().unwrap().iter();
    let loans = loans.map(|row| Vec::from_iter(row.as_array().unwrap()));
    let loans: Vec<_> = (1..).zip(loans).collect();
    let id = ColumnType::Id(IdType::Integer);
    let text = ColumnType::Text;
    let columns = [
        ("id", id),
        ("owner_id", id),
        ("zip_code", text),
        ("sla_due_date", text),
    ];
    for dialect in [Dialect::MySql, Dialect::Sqlite] {
        let mut script = Script::new(dialect, 0);
        let columns = columns.map(|(name, column_type)| (name.to_owned(), column_type));
        script.table("loan", &columns, &loans);
        let columns = [("loan".to_owned(), id), ("who".to_owned(), text)];
        script.table("viewer", &columns, &[(0, vec![&json!(2), &json!("team")])]);
        script.query("loan", "", &filter.to_sql(options(dialect)).unwrap());
        let passed = Server::start(dialect).run(&script);
        assert_eq!(passed, [[1, 2, 3, 6].into()], "{dialect:?}");
    }
}

/// MariaDB would answer for the second loan from its cache of the first.
#[test]
fn a_share_does_not_open_a_record_whose_id_differs_only_in_letter_case() {
    let shares = ShareTable {
        object: "Loan__c",
        name: "viewer",
        record_column: "loan",
        user_or_group_column: "who",
        level: "read",
        ..ShareTable::default()
    };
    let mut database = named(Naming::SnakeCase, &[]);
    database.tables.push(shares.try_into().unwrap());
    let filter = filter(&company(""), "Tao", &database).unwrap();

    let columns = |names: [&str; 2]| names.map(|name| (name.to_owned(), ColumnType::Text));
    let [lower, upper, pia, tao] = ["loan", "LOAN", "Pia", "Tao"].map(|text| json!(text));
    let mut script = Script::new(Dialect::MySql, 0);
    let loans = [(1, vec![&lower, &pia]), (2, vec![&upper, &pia])];
    script.table("loan", &columns(["id", "owner_id"]), &loans);
    script.table(
        "viewer",
        &columns(["loan", "who"]),
        &[(0, vec![&lower, &tao])],
    );
    for _ in 0..3 {
        script.query("loan", "", &filter.to_sql(options(Dialect::MySql)).unwrap());
    }
    let passed = Server::start(Dialect::MySql).run(&script);
    assert_eq!(passed, vec![std::collections::BTreeSet::from([1]); 3]);
}

#[test]
fn a_list_past_the_limit_is_refused_and_the_user_table_makes_it_short() {
    let org = company(LOANS);
    let role = org.id_of(Kind::UserRole, "East");
    let rep = |number: usize| {
        let record = Record::new(Kind::User)
            .with(user::ID, Id::new(&format!("{number:0>500}")))
            .with(user::USERNAME, format!("rep{number}"));
        Edit::Put(record.with(user::ROLE, role.clone()))
    };
    let org = org.apply(&Change::Edits((0..4_000).map(rep).collect()));
    let org = org.unwrap();

    // Without numbered placeholders, the list counts for the owner and again for the shares.
    let long = filter(&org, "Omar", &named(Naming::SnakeCase, &["Loan__Share"])).unwrap();
    assert!(long.to_sql(options(Dialect::PostgreSql)).is_ok());
    let error = long.to_sql(options(Dialect::Sqlite)).unwrap_err();
    assert!(error.to_string().contains("list the User table"), "{error}");

    let short = postgres(&org, "Omar", &named(Naming::SnakeCase, &["User"]));
    assert!(short.text.contains(r#"."user_role_id""#) && short.size < 1_000);
    let own_id = Parameter::List(["Omar".to_owned()].into());
    assert!(short.parameters.contains(&own_id));
}

#[test]
fn a_description_that_is_in_doubt_is_refused() {
    let org = company("");
    let unnamed = Database {
        naming: None,
        ..named(Naming::Api, &["Loan__c"])
    };
    let mut stated_twice = named(Naming::Api, &["Loan__c"]);
    stated_twice.tables[0].columns.push(("OwnerId", "a"));
    stated_twice.tables[0]
        .constants
        .push(("ownerid", "b".into()));
    let mut with_nul = named(Naming::Api, &[]);
    with_nul.schema = "a\0";
    for (database, expected) in [
        (Database::default(), "must list the table of Loan__c"),
        (unnamed, "needs a name"),
        (named(Naming::Api, &["User", "USER"]), "twice"),
        (stated_twice, "twice"),
        (with_nul, "no NUL character"),
    ] {
        let error = filter(&org, "Pia", &database).unwrap_err();
        assert!(matches!(&error, SharingError::Request(text) if text.contains(expected)));
    }
}
