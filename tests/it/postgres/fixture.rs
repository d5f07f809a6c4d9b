//! Databases that earlier versions wrote. Never change one: a new format adds a file.

use super::*;

const FORMAT_1: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fixtures/postgres-1.sql");

/// The sample org as a checkpoint, one write with its receipt in the log, and a second org.
#[tokio::test]
async fn a_database_of_format_1_still_opens_and_a_later_format_is_refused() {
    let database = Cluster::new();
    database.write("fixture.sql", &std::fs::read_to_string(FORMAT_1).unwrap());
    run(database.program("psql").args([
        &*database.url(),
        "-X1",
        "-v",
        "ON_ERROR_STOP=1",
        "-f",
        "fixture.sql",
    ]));
    let hub = hub(&database.url(), &QUICK);
    store::check_fixture(&hub).await;

    database.sql("UPDATE grantd.store SET format = format + 1");
    assert!(
        write(&hub, hire("jo"))
            .await
            .unwrap_err()
            .message()
            .contains("upgrade grantd")
    );
    assert!(refusal(&mut Server::command(["--store", &database.url()])).contains("upgrade grantd"));
    assert!(!is_hired(&hub, "jo").await);
}

#[tokio::test]
#[ignore = "makes the fixture of a new format, at the path in POSTGRES_FIXTURE"]
async fn make_a_fixture() {
    let database = Cluster::new();
    let hub = Server::from_yaml_with(
        include_str!("../../../examples/org/org.yaml"),
        ["--store", &database.url()],
    );
    write(&hub, hire("hal")).await.unwrap();
    OrgServiceClient::new(hub.channel().await)
        .create_org(v1::CreateOrgRequest {
            name: "acme".into(),
        })
        .await
        .unwrap();
    let dump = run(database.program("pg_dump").args([
        "--schema=grantd",
        "--no-owner",
        "--inserts",
        &database.url(),
    ]));
    let statements = dump
        .lines()
        .filter(|line| !line.is_empty() && !line.starts_with("--") && !line.starts_with('\\'));
    let statements: String = statements.flat_map(|line| [line, "\n"]).collect();
    std::fs::write(std::env::var("POSTGRES_FIXTURE").unwrap(), statements).unwrap();
}
