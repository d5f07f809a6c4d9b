use futures_util::future::join_all;
use grantd::proto::v1::import_request::Part;
use grantd::proto::v1::{ImportOptions, ImportResponse};

use super::*;

const MORE: &str = "users: {ben: {sets: [Ops]}}\nsets: {Ops: {permissions: [ApiEnabled]}}\n";
const COMMIT: Part = Part::Commit(v1::ImportCommit {});

fn file(path: &str, text: &str) -> Part {
    Part::File(v1::ImportFile {
        input: 0,
        path: path.into(),
        data: text.into(),
    })
}

async fn import(
    channel: &Channel,
    options: ImportOptions,
    parts: Vec<Part>,
) -> Result<ImportResponse, Status> {
    let parts = [Part::Options(options)]
        .into_iter()
        .chain(parts)
        .map(|part| v1::ImportRequest { part: Some(part) });
    OrgServiceClient::new(channel.clone())
        .import(tokio_stream::iter(parts))
        .await
        .map(tonic::Response::into_inner)
}

async fn allowed(channel: &Channel) -> [bool; 2] {
    [
        may_use_api(channel, "", "ana").await.unwrap(),
        may_use_api(channel, "", "ben").await.unwrap(),
    ]
}

#[tokio::test]
async fn an_import_is_tried_merged_or_put_in_place_of_everything() {
    let place = Place::new();
    let server = place.seeded_with(ORG);
    let channel = server.channel().await;
    let parts = || {
        vec![
            file("more/org.yaml", &MORE[..9]),
            file("more/org.yaml", &MORE[9..]),
            COMMIT,
        ]
    };

    let tried = import(
        &channel,
        ImportOptions {
            dry_run: true,
            ..Default::default()
        },
        parts(),
    )
    .await
    .unwrap();
    assert_eq!(
        (
            tried.revision,
            tried.counts_before["User"],
            tried.counts["User"]
        ),
        (1, 1, 2)
    );
    assert_ne!(tried.effect.unwrap(), v1::AccessEffect::default());
    assert_eq!(allowed(&channel).await, [true, false]);
    assert_eq!(
        import(&channel, ImportOptions::default(), parts())
            .await
            .unwrap()
            .revision,
        2
    );
    assert_eq!(allowed(&channel).await, [true, true]);
    import(
        &channel,
        ImportOptions {
            replace: true,
            ..Default::default()
        },
        parts(),
    )
    .await
    .unwrap();
    drop(server);
    assert_eq!(allowed(&place.serve().channel().await).await, [false, true]);
}

#[tokio::test]
async fn a_replacement_without_users_or_logins_revives_nobody_until_that_is_accepted() {
    let sets = "sets: {Ops: {permissions: [ApiEnabled]}}\n";
    let place = Place::new();
    let server = place.seeded_with(&format!(
        "{sets}users: {{ana: {{active: false}}, ben: {{frozen: true}}}}"
    ));
    let channel = server.channel().await;
    for accept_lost_tables in [false, false, true] {
        let options = ImportOptions {
            replace: true,
            accept_lost_tables,
            ..Default::default()
        };
        let assignments = file("org/a.csv", "Username,Set\nana,Ops\nben,Ops\n");
        let parts = vec![file("org/sets.yaml", sets), assignments, COMMIT];
        let done = import(&channel, options, parts).await.unwrap();
        assert_eq!(done.warnings.len(), if accept_lost_tables { 0 } else { 2 });
        assert_eq!(allowed(&channel).await, [accept_lost_tables; 2]);
    }
}

#[tokio::test]
async fn an_import_that_is_wrong_or_unfinished_changes_nothing() {
    let place = Place::new();
    let server = place.seeded_with(ORG);
    let channel = server.channel().await;
    let replace = || ImportOptions {
        replace: true,
        ..Default::default()
    };
    let good = || file("org.yaml", MORE);
    for (options, parts, code, start) in [
        (replace(), vec![good()], Code::Cancelled, "the stream ended"),
        (
            replace(),
            vec![COMMIT],
            Code::InvalidArgument,
            "send `options`",
        ),
        (
            replace(),
            vec![file("org.yaml", "users: {}\nsetz: {}"), COMMIT],
            Code::InvalidArgument,
            "org.yaml:2: ",
        ),
        (
            replace(),
            vec![file("../org.yaml", MORE), COMMIT],
            Code::InvalidArgument,
            "file.path",
        ),
        (
            replace(),
            vec![good(), file("other.yaml", MORE), COMMIT],
            Code::InvalidArgument,
            "file.input",
        ),
        (
            ImportOptions {
                if_revision: Some(7),
                ..replace()
            },
            vec![good(), COMMIT],
            Code::Aborted,
            "the org is at revision 1",
        ),
        (
            ImportOptions {
                encoding: "morse".into(),
                ..replace()
            },
            vec![good(), COMMIT],
            Code::InvalidArgument,
            "options.encoding",
        ),
        (
            ImportOptions {
                scope: scope("acme"),
                ..replace()
            },
            vec![good(), COMMIT],
            Code::NotFound,
            "there is no org",
        ),
    ] {
        let refusal = import(&channel, options, parts).await.unwrap_err();
        assert!(
            refusal.code() == code && refusal.message().starts_with(start),
            "{refusal}"
        );
    }
    assert_eq!(orgs(&channel).await[0].revision, 1);
    crate::support::eventually("the files to go", || {
        std::fs::read_dir(place.0.path()).unwrap().count() == 1
    });
}

#[tokio::test]
async fn a_merge_loses_no_write_that_runs_beside_it() {
    let place = Place::new();
    let server = place.seeded_with(ORG);
    let channel = &server.channel().await;
    let writers = (0..3).map(|writer| async move {
        for number in 0..20 {
            write(channel, hire(&format!("u{writer}.{number}")))
                .await
                .unwrap();
        }
    });
    let imports = async {
        for _ in 0..5 {
            import(
                channel,
                ImportOptions::default(),
                vec![file("org.yaml", MORE), COMMIT],
            )
            .await
            .unwrap();
        }
    };
    tokio::join!(join_all(writers), imports);
    drop(server);
    let org = orgs(&place.serve().channel().await).await.remove(0);
    assert_eq!(
        (
            org.revision,
            org.counts["User"],
            org.counts["PermissionSetAssignment"]
        ),
        // The seed, 60 writes, and the first import: the other four change nothing.
        (62, 62, 62)
    );
}
