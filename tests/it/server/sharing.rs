//! SharingService. The model itself is tested beside its code.

use grantd::proto::v1::sharing_service_client::SharingServiceClient;
use serde_json::{Value, json};
use tempfile::TempDir;
use tonic::Code;

use super::v1;
use crate::support::{Reply, Server, Signal};

const ORG: &str = "
roles: { Sales: [East, West] }
users:
  omar: { id: '1', role: Sales, sets: [Rep] }
  pia: { id: '2', role: East, sets: [Rep] }
  raj: { id: '3', role: West, sets: [Rep] }
  tao: { id: '4', sets: [Urgent] }
sets:
  Rep: { objects: { Loan__c: [read, edit] } }
  Urgent: { session: true, objects: { Loan__c: [read, view_all] } }
objects:
  Loan__c:
    hierarchies: true
    rules:
      Large: { where: Amount__c > 100, to: { role: West } }
";

fn post(server: &Server, method: &str, body: Value) -> Reply {
    let path = format!("/grantd.v1.SharingService/{method}");
    let headers = [("content-type", "application/json")];
    server.request("POST", &path, &headers, &body.to_string())
}

fn pias_loan(amount: f64) -> v1::Row {
    let fields = [
        ("Id", prost_types::Value::from("L1")),
        ("OwnerId", "2".into()),
        ("Amount__c", amount.into()),
    ];
    let fields = fields.map(|(name, value)| (name.to_owned(), value)).into();
    v1::Row {
        object: "Loan__c".into(),
        fields: Some(prost_types::Struct { fields }),
        ..Default::default()
    }
}

fn read(user: &str, amount: f64) -> v1::CheckRecordRequest {
    v1::CheckRecordRequest {
        user: user.into(),
        record: Some(pias_loan(amount)),
        action: v1::RecordAction::Read.into(),
        ..Default::default()
    }
}

#[tokio::test]
async fn checks_say_why_and_are_logged_and_counted() {
    let mut server = Server::from_yaml_with(ORG, ["--decision-log", "all"]);
    let mut client = SharingServiceClient::new(server.channel().await);
    let activated = v1::CheckRecordRequest {
        activated: vec!["Urgent".into()],
        ..read("tao", 5.0)
    };
    for (request, expected) in [
        (read("omar", 5.0), v1::Reason::Granted),
        (read("raj", 5.0), v1::Reason::NotGranted),
        (read("raj", 500.0), v1::Reason::Granted),
        (read("tao", 5.0), v1::Reason::NoObjectAccess),
        (activated, v1::Reason::Granted),
        (read("nobody", 5.0), v1::Reason::UnknownUser),
    ] {
        let answer = client.check_record(request).await.unwrap().into_inner();
        assert_eq!(answer.reason(), expected);
        assert_eq!(answer.allowed, expected == v1::Reason::Granted);
    }

    // The larger request is not answered on the serving thread.
    for count in [2, 1_000] {
        let request = v1::GetRecordAccessRequest {
            user: "raj".into(),
            records: [5.0, 500.0]
                .repeat(count / 2)
                .into_iter()
                .map(pias_loan)
                .collect(),
            ..Default::default()
        };
        let answer = client
            .get_record_access(request)
            .await
            .unwrap()
            .into_inner();
        let actions: Vec<_> = answer.access.into_iter().map(|it| it.actions).collect();
        assert_eq!(actions.len(), count);
        assert_eq!(actions[..2], [vec![], vec![v1::RecordAction::Read as i32]]);
    }
    for allowed in [true, false] {
        let series = format!("grantd_decisions_total{{allowed=\"{allowed}\"");
        assert_eq!(server.metric(&series), 504.0);
    }

    drop(client);
    server.signal(Signal::TERM);
    let log = server.path("stdout");
    let server = tokio::task::spawn_blocking(move || (server.wait_for_exit(), server));
    let _server = server.await.unwrap();
    let log = std::fs::read_to_string(log).unwrap();
    let first: Value = serde_json::from_str(log.lines().next().unwrap()).unwrap();
    assert_eq!(first["permission"], "Read on Loan__c record L1");
    assert_eq!(log.lines().count(), 1_008);
}

#[tokio::test]
async fn a_list_comes_in_pages_that_belong_to_their_question() {
    let server = Server::from_yaml(ORG);
    let mut client = SharingServiceClient::new(server.channel().await);
    let mut request = v1::ListUsersWithRecordAccessRequest {
        record: Some(pias_loan(500.0)),
        action: v1::RecordAction::Read.into(),
        page_size: 2,
        ..Default::default()
    };
    let mut pages = Vec::new();
    for _ in 0..2 {
        let answer = client.list_users_with_record_access(request.clone()).await;
        let page = answer.unwrap().into_inner();
        assert_eq!(page.total_size, 3);
        pages.push(Vec::from_iter(
            page.users.into_iter().map(|user| user.username),
        ));
        if !page.next_page_token.is_empty() {
            request.page_token = page.next_page_token;
        }
    }
    assert_eq!(pages, [vec!["omar", "pia"], vec!["raj"]]);

    request.action = v1::RecordAction::Edit.into();
    let refusal = client.list_users_with_record_access(request).await;
    assert_eq!(refusal.unwrap_err().code(), Code::InvalidArgument);
}

#[test]
fn a_filter_comes_as_sql_and_as_a_tree() {
    let server = Server::from_yaml(ORG);
    let shares = json!({
        "name": "loan_viewer", "recordColumn": "loan", "userOrGroupColumn": "who", "level": "read",
    });
    let database = json!({
        "dialect": "SQL_DIALECT_POSTGRESQL", "naming": "NAMING_SNAKE_CASE", "idType": "ID_TYPE_INTEGER",
        "parameterOffset": 2, "shareTables": {"Loan__c": shares},
    });
    let request = json!({
        "user": "raj", "object": "Loan__c", "action": "RECORD_ACTION_READ", "alias": "l",
        "database": database, "includeCondition": true,
    });
    let answer = post(&server, "GetRecordFilter", request).json();
    assert_eq!(answer["kind"], "FILTER_KIND_CONDITIONAL", "{answer}");
    assert_eq!(answer["parameters"], json!([["3"], "100"]));
    let sql = answer["sql"].as_str().unwrap();
    assert!(
        sql.contains(r#""l"."owner_id" = ANY(CAST(CAST($3"#),
        "{sql}"
    );

    let parts = &answer["condition"]["any"]["conditions"];
    assert_eq!(parts[0]["comparison"]["values"], json!(["3"]));
    assert_eq!(parts[1]["comparison"]["column"], "amount");
    assert_eq!(parts[1]["comparison"]["operator"], "OPERATOR_GREATER_THAN");
    assert_eq!(parts[2]["exists"]["table"], "loan_viewer");
    assert_eq!(
        server.metric("grantd_decisions_total{allowed=\"true\""),
        1.0
    );
}

#[tokio::test]
async fn a_long_filter_is_answered_as_a_short_one_is_and_counted_once() {
    let reps = (0..2_500).map(|number| format!("  rep{number}: {{ role: East }}\n"));
    let server = Server::from_yaml(
        &ORG.replace("users:\n", &format!("users:\n{}", String::from_iter(reps))),
    );
    let mut client = SharingServiceClient::new(server.channel().await);
    for (user, owners) in [("pia", 1), ("omar", 2_503)] {
        let request = v1::GetRecordFilterRequest {
            user: user.into(),
            object: "Loan__c".into(),
            action: v1::RecordAction::Edit.into(),
            database: Some(v1::Database {
                naming: v1::Naming::Api.into(),
                ..Default::default()
            }),
            include_condition: true,
            ..Default::default()
        };
        let answer = client
            .get_record_filter(request)
            .await
            .unwrap()
            .into_inner();
        let Some(v1::condition::Kind::Comparison(list)) = answer.condition.unwrap().kind else {
            panic!("{user} has no list of owners");
        };
        assert_eq!(list.values.len(), owners);
    }
    assert_eq!(server.metric("grantd_decisions_total"), 2.0);
}

#[test]
fn requirements_and_explanations_name_the_fields_that_matter() {
    let server = Server::from_yaml(ORG);
    let answer = post(
        &server,
        "GetRecordRequirements",
        json!({"object": "loan__c"}),
    )
    .json();
    let record = &answer["record"];
    assert_eq!(record["fields"], json!(["Amount__c", "Id", "OwnerId"]));
    assert_eq!(record["related"][0]["object"], "Loan__Share");
    assert_eq!(record["related"][0]["relatedField"], "ParentId");

    let record = json!({"object": "Loan__c", "fields": {"OwnerId": "2"}});
    let request = json!({"user": "raj", "record": record, "action": "RECORD_ACTION_READ"});
    let answer = post(&server, "ExplainRecord", request).json();
    assert_eq!(answer["missing"], json!(["Loan__c.Amount__c"]));
    let path = &answer["paths"][1];
    assert_eq!(path["name"], "Large");
    assert_eq!(path["state"], "RECORD_PATH_STATE_UNKNOWN");
}

#[tokio::test]
async fn a_bad_request_is_refused_and_counts_as_no_decision() {
    let server = Server::from_yaml(ORG);
    let mut client = SharingServiceClient::new(server.channel().await);
    type Change = fn(&mut v1::CheckRecordRequest);
    let changes: [(Change, &str); 6] = [
        (|it| it.action = 0, "action: is required"),
        (|it| it.action = 99, "action: is not a known value"),
        (
            |it| it.record.as_mut().unwrap().shares = vec![v1::Share::default(); 50_001],
            "more than 50000 shares",
        ),
        (|it| it.record = None, "record: is required"),
        (|it| it.related = vec![v1::Row::default()], "related[0]"),
        (|it| it.related = vec![pias_loan(1.0); 2], "is given twice"),
    ];
    for (change, expected) in changes {
        let mut request = read("pia", 5.0);
        change(&mut request);
        let status = client.check_record(request).await.unwrap_err();
        assert_eq!(status.code(), Code::InvalidArgument);
        assert!(status.message().contains(expected), "{status}");
    }
    assert_eq!(server.metric("grantd_decisions_total"), 0.0);
}

#[tokio::test]
async fn a_role_that_is_moved_counts_from_the_next_check() {
    let folder = TempDir::new().unwrap();
    let store = format!("--store={}", folder.path().join("store").display());
    let server = Server::from_yaml_with(ORG, [store]);
    let mut client = SharingServiceClient::new(server.channel().await);
    let before = client.check_record(read("raj", 5.0)).await.unwrap();
    assert!(!before.get_ref().allowed);

    let fields = json!({"DeveloperName": "East", "ParentRole": {"DeveloperName": "West"}});
    let write = json!({"operations": [{"upsert": {"type": "UserRole", "fields": fields}}]});
    let headers = [("content-type", "application/json")];
    let path = "/grantd.v1.RecordService/Write";
    let written = server.request("POST", path, &headers, &write.to_string());
    assert_eq!(written.status, 200, "{written:?}");
    let after = client.check_record(read("raj", 5.0)).await.unwrap();
    assert!(after.get_ref().allowed);
}
