//! RecordService.Write.

use grantd::proto::v1::operation::Kind::{Create, Delete, Update, Upsert};
use grantd::proto::v1::record_service_client::RecordServiceClient;
use grantd::proto::v1::{self, ObjectAccess};
use serde_json::json;
use tonic::Code;
use tonic_types::StatusExt;

use super::{SAMPLE, Stored, detail, op};
use crate::support::Server;

fn new_set(name: &str) -> v1::Operation {
    op(Create, "PermissionSet", json!({"Name": name}))
}

#[tokio::test]
async fn deleting_a_row_by_the_id_that_a_query_gave_denies_its_users() {
    let org = Stored::new(SAMPLE);
    let row = "ObjectPermissions WHERE Parent.Name = 'Merchandise_Manager' AND SobjectType = 'Merchandise__c'";
    let id = org.id(row).await;
    assert!(
        org.may("emi@example.com", ObjectAccess::Edit, "Merchandise__c")
            .await
    );
    assert_eq!(
        org.write([op(Delete, "ObjectPermissions", json!({"Id": id}))])
            .await
            .unwrap()
            .ids,
        [id]
    );
    for user in ["emi@example.com", "ben@example.com"] {
        assert!(!org.may(user, ObjectAccess::Edit, "Merchandise__c").await);
    }
    assert!(org.query(&format!("SELECT Id FROM {row}")).await.is_empty());
}

#[tokio::test]
async fn later_operations_name_what_earlier_ones_made_and_the_next_check_sees_it() {
    let org = Stored::new(SAMPLE);
    let set = json!({"Name": "Support"});
    let assignment = json!({"Assignee": {"Username": "ana@example.com"}, "PermissionSet": set});
    let written = org.write([
        new_set("Support"),
        op(
            Upsert,
            "ObjectPermissions",
            json!({"Parent": set, "SobjectType": "Case", "PermissionsRead": true}),
        ),
        op(Create, "PermissionSetAssignment", assignment),
    ]);
    let ids = written.await.unwrap().ids;
    assert_eq!(
        ids.iter().map(|id| &id[..3]).collect::<Vec<_>>(),
        ["0PS", "110", "0Pa"]
    );
    assert!(org.may("ana@example.com", ObjectAccess::Read, "Case").await);
    org.write([op(
        Update,
        "ObjectPermissions",
        json!({"Id": ids[1][..15], "PermissionsRead": false}),
    )])
    .await
    .unwrap();
    assert!(!org.may("ana@example.com", ObjectAccess::Read, "Case").await);
}

#[tokio::test]
async fn each_refusal_has_salesforces_code_and_its_operation_and_changes_nothing() {
    let org = Stored::new(SAMPLE);
    let licensed = json!({"Name": "Portal_Set", "License": {"Name": "Portal"}});
    org.write([
        op(
            Create,
            "UserLicense",
            json!({"Name": "Portal", "MaximumPermissionsApiEnabled": false}),
        ),
        op(Create, "PermissionSet", licensed),
        op(
            Create,
            "MutingPermissionSet",
            json!({"DeveloperName": "Second"}),
        ),
    ])
    .await
    .unwrap();
    let owned = org
        .id("PermissionSet WHERE Profile.Name = 'Standard User'")
        .await;
    let (sales, ana) = (
        json!({"Name": "Sales"}),
        json!({"Username": "ana@example.com"}),
    );
    let field = |name: &str| json!({"Parent": sales, "Field": name, "PermissionsRead": true, "PermissionsEdit": true});
    let muting = json!({"PermissionSetGroup": {"DeveloperName": "Store_Team"}, "PermissionSet": {"DeveloperName": "Second"}});
    let cases = [
        (
            Code::InvalidArgument,
            "FIELD_INTEGRITY_EXCEPTION",
            vec![
                op(
                    Create,
                    "ObjectPermissions",
                    json!({"Parent": sales, "SobjectType": "Case", "PermissionsEdit": true}),
                ),
                op(
                    Create,
                    "FieldPermissions",
                    field("Merchandise__c.Margin__c"),
                ),
                op(Create, "FieldPermissions", field("Merchandise__c.Sku__c")),
                new_set("not a name"),
            ],
        ),
        (
            Code::InvalidArgument,
            "INVALID_FIELD",
            vec![op(
                Create,
                "PermissionSet",
                json!({"Name": "X", "Lable": "x"}),
            )],
        ),
        (
            Code::InvalidArgument,
            "REQUIRED_FIELD_MISSING",
            vec![op(Create, "PermissionSet", json!({"Label": "x"}))],
        ),
        (
            Code::InvalidArgument,
            "INVALID_TYPE",
            vec![op(Create, "Account", json!({}))],
        ),
        (
            Code::InvalidArgument,
            "INVALID_INPUT",
            vec![v1::Operation::default()],
        ),
        (
            Code::AlreadyExists,
            "DUPLICATE_VALUE",
            vec![new_set("SALES")],
        ),
        (
            Code::NotFound,
            "INVALID_CROSS_REFERENCE_KEY",
            vec![op(
                Create,
                "PermissionSetAssignment",
                json!({"Assignee": ana, "PermissionSet": {"Name": "Nothing"}}),
            )],
        ),
        (
            Code::NotFound,
            "NOT_FOUND",
            vec![
                op(
                    Update,
                    "PermissionSet",
                    json!({"Id": "0PS000000000000", "Label": "x"}),
                ),
                op(Delete, "PermissionSet", json!({"Name": "Nothing"})),
            ],
        ),
        (
            Code::FailedPrecondition,
            "DELETE_FAILED",
            vec![
                op(Delete, "PermissionSet", sales.clone()),
                op(
                    Delete,
                    "PermissionSetGroup",
                    json!({"DeveloperName": "Store_Team"}),
                ),
            ],
        ),
        (
            Code::FailedPrecondition,
            "INVALID_OPERATION",
            vec![
                op(
                    Update,
                    "PermissionSet",
                    json!({"Id": owned, "PermissionsApiEnabled": true}),
                ),
                op(Delete, "PermissionSet", json!({"Id": owned})),
                op(
                    Create,
                    "ObjectPermissions",
                    json!({"ParentId": owned, "SobjectType": "Case", "PermissionsRead": true}),
                ),
                op(
                    Create,
                    "PermissionSetAssignment",
                    json!({"Assignee": {"Username": "dev@example.com"}, "PermissionSetId": owned}),
                ),
            ],
        ),
        (
            Code::FailedPrecondition,
            "FIELD_INTEGRITY_EXCEPTION",
            vec![
                op(
                    Create,
                    "PermissionSetAssignment",
                    json!({"Assignee": ana, "PermissionSet": {"Name": "Portal_Set"}}),
                ),
                op(
                    Update,
                    "PermissionSet",
                    json!({"Name": "Portal_Set", "PermissionsApiEnabled": true}),
                ),
                op(Create, "PermissionSetGroupComponent", muting),
            ],
        ),
    ];
    for (code, reason, operations) in cases {
        for operation in operations {
            let status = org
                .write([new_set("First"), operation.clone()])
                .await
                .expect_err(&format!("{operation:?}"));
            assert_eq!(
                (status.code(), detail(&status, "operation")),
                (code, (reason.into(), "1".into())),
                "{status:?}"
            );
            assert_eq!(
                status.get_details_bad_request().unwrap().field_violations[0].field,
                "operations[1]"
            );
        }
    }
    assert!(
        org.query("SELECT Id FROM PermissionSet WHERE Name = 'First'")
            .await
            .is_empty()
    );
}

#[tokio::test]
async fn a_value_that_json_cannot_hold_does_not_clear_an_expiry() {
    let org = Stored::new(SAMPLE);
    let id = org
        .id("PermissionSetAssignment WHERE ExpirationDate != null")
        .await;
    for value in [f64::NAN.into(), prost_types::Value::default()] {
        let mut operation = op(Update, "PermissionSetAssignment", json!({"Id": id}));
        let Some(Update(v1::Record {
            fields: Some(fields),
            ..
        })) = &mut operation.kind
        else {
            unreachable!()
        };
        fields.fields.insert("ExpirationDate".into(), value);
        assert_eq!(
            org.write([operation]).await.unwrap_err().code(),
            Code::InvalidArgument
        );
    }
}

#[tokio::test]
async fn validation_revisions_retries_and_epochs_are_honoured() {
    let org = Stored::new(SAMPLE);
    let mut records = org.records().await;
    let request = v1::WriteRequest {
        operations: vec![new_set("Once")],
        request_id: "r1".into(),
        ..Default::default()
    };
    let before = records
        .write(v1::WriteRequest {
            validate_only: true,
            ..request.clone()
        })
        .await
        .unwrap()
        .into_inner();
    let stale = v1::WriteRequest {
        if_revision: Some(before.revision + 1),
        ..request.clone()
    };
    assert_eq!(
        records.write(stale).await.unwrap_err().code(),
        Code::Aborted
    );
    let scope = Some(v1::Scope {
        epoch: before.epoch ^ 2,
        ..Default::default()
    });
    let elsewhere = records
        .write(v1::WriteRequest {
            scope,
            ..request.clone()
        })
        .await;
    assert_eq!(elsewhere.unwrap_err().code(), Code::FailedPrecondition);
    let first = records.write(request.clone()).await.unwrap().into_inner();
    assert_eq!(first.revision, before.revision + 1);
    assert_eq!(records.write(request).await.unwrap().into_inner(), first);
}

#[tokio::test]
async fn an_org_fed_by_files_refuses_writes_and_says_why() {
    let server = Server::from_yaml(SAMPLE);
    let request = v1::WriteRequest {
        operations: vec![new_set("X")],
        ..Default::default()
    };
    let status = RecordServiceClient::new(server.channel().await)
        .write(request)
        .await
        .unwrap_err();
    assert_eq!(status.code(), Code::FailedPrecondition);
    assert!(status.message().contains("--store"));
}

#[tokio::test]
async fn a_validation_tells_its_effect_to_callers_who_may_read() {
    for (roles, is_told) in [("write, read", true), ("write", false)] {
        let callers = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(
            &callers,
            format!("callers: [{{ name: a, local: true, roles: [{roles}], orgs: ['*'] }}]"),
        )
        .unwrap();
        let org = Stored::with(SAMPLE, &["--callers", callers.path().to_str().unwrap()]);
        let operations = vec![op(
            Update,
            "PermissionSet",
            json!({"Name": "Sales", "PermissionsApiEnabled": false}),
        )];
        let request = v1::WriteRequest {
            operations: operations.clone(),
            validate_only: true,
            ..Default::default()
        };
        let effect = org
            .records()
            .await
            .write(request)
            .await
            .unwrap()
            .into_inner()
            .effect;
        assert_eq!(
            format!("{effect:?}").contains("ana@example.com"),
            is_told,
            "{effect:?}"
        );
        assert_eq!(org.write(operations).await.unwrap().effect, None);
    }
}
