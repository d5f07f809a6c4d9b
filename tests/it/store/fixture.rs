//! Stores that earlier versions wrote. Never change one: a new format adds a file.

use std::fs::File;
use std::io;

use super::*;

const FORMAT_1: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fixtures/store-1.zip");

/// The sample org as a checkpoint, one write in the log, and a second org, as `kill -9` left them.
#[tokio::test]
async fn a_store_of_format_1_still_opens() {
    let place = Place::new();
    let mut archive = zip::ZipArchive::new(File::open(FORMAT_1).unwrap()).unwrap();
    io::copy(
        &mut archive.by_index(0).unwrap(),
        &mut File::create(place.store()).unwrap(),
    )
    .unwrap();
    check_fixture(&place.serve()).await;
}

/// Every fixture, of either store, holds the same.
pub async fn check_fixture(server: &Server) {
    let channel = server.channel().await;
    let found = orgs(&channel).await;
    let revisions: Vec<_> = found
        .iter()
        .map(|org| (org.name.as_str(), org.revision))
        .collect();
    assert_eq!(revisions, [("acme", 0), ("default", 2)]);
    for (user, object, field, access, allowed) in [
        ("hal", "Account", "Phone", v1::FieldAccess::Edit, true),
        (
            "federation:E1001",
            "Account",
            "AnnualRevenue",
            v1::FieldAccess::Read,
            true,
        ),
        (
            "ana@example.com",
            "Account",
            "AnnualRevenue",
            v1::FieldAccess::Edit,
            false,
        ),
        (
            "ben@example.com",
            "Merchandise__c",
            "Price__c",
            v1::FieldAccess::Edit,
            true,
        ),
        (
            "ben@example.com",
            "Merchandise__c",
            "Cost__c",
            v1::FieldAccess::Edit,
            false,
        ),
        (
            "ben@example.com",
            "Merchandise__c",
            "Sku__c",
            v1::FieldAccess::Edit,
            true,
        ),
        (
            "chloe@example.com",
            "Lead",
            "Name",
            v1::FieldAccess::Read,
            false,
        ),
        (
            "dev@example.com",
            "Lead",
            "Name",
            v1::FieldAccess::Read,
            true,
        ),
        (
            "finn@example.com",
            "Account",
            "Phone",
            v1::FieldAccess::Read,
            false,
        ),
        (
            "gus@example.com",
            "Account",
            "Phone",
            v1::FieldAccess::Read,
            false,
        ),
    ] {
        let (user, object, field) = (user.into(), object.into(), field.into());
        let request = v1::CheckFieldRequest {
            user,
            object,
            field,
            access: access.into(),
            ..Default::default()
        };
        assert_eq!(
            server
                .authz()
                .await
                .check_field(request.clone())
                .await
                .unwrap()
                .get_ref()
                .allowed,
            allowed,
            "{request:?}"
        );
    }
    assert_eq!(write(&channel, hire("hal")).await.unwrap().revision, 2);
    assert_eq!(write(&channel, hire("ida")).await.unwrap().revision, 3);
}

#[tokio::test]
#[ignore = "makes the fixture of a new format, at the path in STORE_FIXTURE"]
async fn make_a_fixture() {
    let place = Place::new();
    let server = place.seeded_with(include_str!("../../../examples/org/org.yaml"));
    let channel = server.channel().await;
    write(&channel, hire("hal")).await.unwrap();
    OrgServiceClient::new(channel)
        .create_org(v1::CreateOrgRequest {
            name: "acme".into(),
        })
        .await
        .unwrap();
    drop(server);
    let mut archive =
        zip::ZipWriter::new(File::create_new(std::env::var("STORE_FIXTURE").unwrap()).unwrap());
    archive
        .start_file("orgs.store", zip::write::SimpleFileOptions::default())
        .unwrap();
    io::copy(&mut File::open(place.store()).unwrap(), &mut archive).unwrap();
    archive.finish().unwrap();
}
