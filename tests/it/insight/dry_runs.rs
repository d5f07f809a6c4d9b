use grantd::proto::v1::operation::Kind;
use grantd::proto::v1::record_service_client::RecordServiceClient;
use grantd::proto::v1::{Operation, Record, Risk, WriteRequest};
use prost_types::{Struct, Value, value};

use super::{Folder, SAMPLE};
use crate::support::Server;

fn stored_sample(folder: &Folder) -> Server {
    let server = Server::start([
        "--store".as_ref(),
        folder.0.path().join("store").as_os_str(),
    ]);
    folder
        .run(&["import", SAMPLE, "--server", &server.address])
        .exits(0);
    server
}

fn fields<const N: usize>(pairs: [(&str, Value); N]) -> Struct {
    Struct {
        fields: pairs
            .into_iter()
            .map(|(key, value)| (key.to_owned(), value))
            .collect(),
    }
}

#[tokio::test]
async fn a_validated_write_tells_what_the_real_one_then_does() {
    let folder = Folder::with(&[]);
    let server = stored_sample(&folder);
    let by = |key, name: &str| Value::from(value::Kind::StructValue(fields([(key, name.into())])));
    let assignment = fields([
        ("Assignee", by("Username", "ben@example.com")),
        ("PermissionSet", by("Name", "Auditor")),
    ]);
    let record = Record {
        r#type: "PermissionSetAssignment".into(),
        fields: Some(assignment),
    };
    let write = WriteRequest {
        operations: vec![Operation {
            kind: Some(Kind::Create(record)),
        }],
        ..Default::default()
    };
    let mut client = RecordServiceClient::new(server.channel().await);

    let tried = client
        .write(WriteRequest {
            validate_only: true,
            ..write.clone()
        })
        .await
        .unwrap();
    let effect = tried.into_inner().effect.unwrap();
    let [change] = &effect.changes[..] else {
        panic!("{effect:?}")
    };
    assert_eq!((effect.affected, change.risk()), (1, Risk::Critical));
    assert_eq!(
        change.description,
        "ben@example.com gains ViewAllData through the set Auditor"
    );
    folder.run(&["diff", SAMPLE, &server.address]).exits(0);

    assert_eq!(client.write(write).await.unwrap().into_inner().effect, None);
    assert!(
        folder
            .run(&["diff", SAMPLE, &server.address])
            .exits(1)
            .contains(&change.description)
    );
}
