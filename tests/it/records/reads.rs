//! Query, Retrieve, Search and DescribeSObjects.

use grantd::proto::v1;
use grantd::proto::v1::operation::Kind::{Create, Delete};
use serde_json::json;
use tonic::Code;

use super::{SAMPLE, Stored, detail, fields, op};

#[tokio::test]
async fn a_query_gives_nested_records_and_its_columns_in_order() {
    let org = Stored::new(SAMPLE);
    let page = org
        .page(
            "SELECT Name, Profile.Name, Id FROM User WHERE Id != null ORDER BY Name",
            2,
            "",
        )
        .await
        .unwrap();
    assert_eq!(
        (
            page.total_size,
            page.records.len(),
            page.records[0].r#type.as_str()
        ),
        (7, 2, "User")
    );
    assert_eq!(page.columns, ["Name", "Profile.Name", "Id"]);
    assert_eq!(
        fields(&page.records[0])["Profile"],
        json!({"attributes": {"type": "Profile"}, "Name": "Standard User"})
    );
    assert_eq!(
        org.query("SELECT COUNT(Id) n FROM User").await,
        [json!({"n": 7})]
    );
    assert_eq!(
        org.page("SELECT COUNT() FROM User", 0, "")
            .await
            .unwrap()
            .total_size,
        7
    );

    let status = org.page("SELECT Nmae FROM User", 0, "").await.unwrap_err();
    assert_eq!(
        (status.code(), detail(&status, "column")),
        (Code::InvalidArgument, ("INVALID_FIELD".into(), "8".into()))
    );
    assert!(status.message().ends_with("did you mean Name?"));
}

#[tokio::test]
async fn writes_between_pages_neither_skip_nor_repeat_a_row() {
    let org = Stored::new(SAMPLE);
    let set = |action, number: usize| {
        op(
            action,
            "PermissionSet",
            json!({"Name": format!("P{number:03}")}),
        )
    };
    let revision = org
        .write((100..130).map(|number| set(Create, number)))
        .await
        .unwrap()
        .revision;
    let soql = "SELECT Name FROM PermissionSet WHERE Name LIKE 'P___' ORDER BY Name";
    let (expected, mut seen, mut token) = (org.query(soql).await, Vec::new(), String::new());
    for turn in 0..8 {
        let page = org.page(soql, 4, &token).await.unwrap();
        assert_eq!((page.revision, page.total_size), (revision, 30));
        seen.extend(page.records.iter().map(fields));
        token = page.next_page_token;
        org.write([set(Delete, 129 - turn), set(Create, turn)])
            .await
            .unwrap();
    }
    assert_eq!((seen, token), (expected, String::new()));

    let token = org.page(soql, 1, "").await.unwrap().next_page_token;
    for (soql, token) in [
        ("SELECT Id FROM User", token),
        (soql, format!("01g{}-1", "0".repeat(32))),
    ] {
        assert_eq!(
            detail(&org.page(soql, 1, &token).await.unwrap_err(), "").0,
            "INVALID_QUERY_LOCATOR"
        );
    }
}

#[tokio::test]
async fn a_result_larger_than_a_client_accepts_comes_in_pages_that_it_does_accept() {
    let org = Stored::new("profiles: { P: {} }");
    let user = |n| json!({"Username": format!("u{n}"), "Name": "x".repeat(4_000), "Email": "y".repeat(4_000), "Profile": {"Name": "P"}});
    let mut ids = Vec::new();
    for batch in [0..300, 300..600] {
        ids.extend(
            org.write(batch.map(|n| op(Create, "User", user(n))))
                .await
                .unwrap()
                .ids,
        );
    }
    let first = org
        .page("SELECT Name, Email FROM User", 0, "")
        .await
        .unwrap();
    let rest = org.page("", 0, &first.next_page_token).await.unwrap();
    assert_eq!(
        (
            first.records.len() + rest.records.len(),
            rest.next_page_token.as_str()
        ),
        (600, "")
    );

    let users = &org
        .query("SELECT (SELECT Name, Email FROM Users) FROM Profile")
        .await[0]["Users"];
    assert_eq!(
        (&users["totalSize"], &users["done"]),
        (&json!(600), &json!(false))
    );
    let rest = org
        .page("", 0, users["nextPageToken"].as_str().unwrap())
        .await
        .unwrap();
    assert_eq!(
        users["records"].as_array().unwrap().len() + rest.records.len(),
        600
    );

    let request = v1::RetrieveRequest {
        r#type: "User".into(),
        ids,
        ..Default::default()
    };
    assert_eq!(
        detail(
            &org.records().await.retrieve(request).await.unwrap_err(),
            ""
        )
        .0,
        "OPERATION_TOO_LARGE"
    );
}

#[tokio::test]
async fn retrieve_search_and_describe_answer_from_the_same_records() {
    let org = Stored::new(SAMPLE);
    let (mut records, id) = (
        org.records().await,
        org.id("PermissionSet WHERE Name = 'Sales'").await,
    );
    let ids = vec!["0PS000000000000".into(), id[..15].into()];
    let request = v1::RetrieveRequest {
        r#type: "permissionset".into(),
        ids,
        fields: vec!["name".into()],
        scope: None,
    };
    let found = records
        .retrieve(request)
        .await
        .unwrap()
        .into_inner()
        .records;
    assert_eq!(
        found.iter().map(fields).collect::<Vec<_>>(),
        [json!(null), json!({"Name": "Sales", "Id": id})]
    );

    let request = v1::SearchRequest {
        sosl: "FIND {sal*} RETURNING PermissionSet(Id, Name)".into(),
        scope: None,
    };
    assert_eq!(
        records.search(request).await.unwrap().into_inner().records,
        found[1..]
    );

    let all = records
        .describe_s_objects(v1::DescribeSObjectsRequest::default())
        .await
        .unwrap()
        .into_inner()
        .sobjects;
    let rows = all
        .iter()
        .find(|sobject| sobject.key_prefix == "110")
        .unwrap();
    assert_eq!(rows.natural_key, ["ParentId", "SobjectType"]);
    let parent = rows
        .fields
        .iter()
        .find(|field| field.relationship_name == "Parent")
        .unwrap();
    assert_eq!(
        (parent.createable, parent.updateable, parent.nillable),
        (true, false, false)
    );
    assert_eq!(
        parent.reference_to,
        ["PermissionSet", "MutingPermissionSet"]
    );
    let unknown = v1::DescribeSObjectsRequest {
        types: vec!["Account".into()],
        scope: None,
    };
    assert_eq!(
        detail(&records.describe_s_objects(unknown).await.unwrap_err(), "").0,
        "INVALID_TYPE"
    );
}
