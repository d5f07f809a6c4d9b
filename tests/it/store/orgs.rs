use futures_util::future::join_all;

use super::*;

#[tokio::test]
async fn a_new_store_has_an_empty_default_org() {
    let place = Place::new();
    let server = place.serve();
    let [org] = orgs(&server.channel().await).await.try_into().unwrap();
    assert_eq!(
        (
            &*org.name,
            &*org.source,
            org.ready,
            org.revision,
            org.counts.len()
        ),
        ("default", "store", true, 0, 0)
    );
}

#[tokio::test]
async fn files_seed_an_empty_store_and_leave_a_filled_one_alone() {
    let place = Place::new();
    drop(place.serve());
    let epoch = orgs(&place.seeded_with(ORG).channel().await).await[0].epoch;
    let server = place.seeded_with(&ORG.replace("ana", "ben"));
    let channel = server.channel().await;
    assert!(server.log().contains("the store is filled already"));
    assert!(
        may_use_api(&channel, "", "ana").await.unwrap()
            && !may_use_api(&channel, "", "ben").await.unwrap()
    );
    assert_eq!(orgs(&channel).await[0].epoch, epoch);
}

#[tokio::test]
async fn concurrent_writes_share_a_sync_and_each_is_visible_to_the_next_check() {
    let place = Place::new();
    let server = place.seeded_with(ORG);
    let channel = &server.channel().await;
    join_all((0..100).map(|number| async move {
        let name = format!("u{number}");
        write(channel, hire(&name)).await.unwrap();
        assert!(may_use_api(channel, "", &name).await.unwrap());
    }))
    .await;
    assert_eq!(orgs(channel).await[0].revision, 101);
    assert!((1.0..100.0).contains(&server.metric("grantd_store_commits_total")));
}

#[tokio::test]
async fn orgs_are_created_listed_and_deleted_for_good() {
    let place = Place::new();
    let server = place.seeded_with(ORG);
    let channel = server.channel().await;
    let mut client = OrgServiceClient::new(channel.clone());
    for (name, expected) in [
        ("zeta", Ok(())),
        ("acme", Ok(())),
        ("acme", Err(Code::AlreadyExists)),
        ("a b", Err(Code::InvalidArgument)),
    ] {
        assert_eq!(
            client
                .create_org(v1::CreateOrgRequest { name: name.into() })
                .await
                .map(drop)
                .map_err(|status| status.code()),
            expected
        );
    }
    assert!(!may_use_api(&channel, "acme", "ana").await.unwrap());
    let first = client
        .list_orgs(v1::ListOrgsRequest {
            page_size: 2,
            ..Default::default()
        })
        .await
        .unwrap()
        .into_inner();
    let rest = client
        .list_orgs(v1::ListOrgsRequest {
            page_size: 2,
            page_token: first.next_page_token,
        })
        .await
        .unwrap()
        .into_inner();
    assert_eq!(
        [first.orgs, rest.orgs]
            .concat()
            .iter()
            .map(|org| &org.name)
            .collect::<Vec<_>>(),
        ["acme", "default", "zeta"]
    );
    for (name, expected) in [
        ("acme", Ok(())),
        ("acme", Err(Code::NotFound)),
        ("default", Err(Code::FailedPrecondition)),
    ] {
        assert_eq!(
            client
                .delete_org(v1::DeleteOrgRequest { name: name.into() })
                .await
                .map(drop)
                .map_err(|status| status.code()),
            expected
        );
    }
    assert_eq!(
        may_use_api(&channel, "acme", "ana")
            .await
            .unwrap_err()
            .code(),
        Code::NotFound
    );
    drop(server);
    assert_eq!(
        orgs(&place.serve().channel().await)
            .await
            .iter()
            .map(|org| &org.name)
            .collect::<Vec<_>>(),
        ["default", "zeta"]
    );
}

#[tokio::test]
async fn a_server_without_a_store_says_why_it_changes_nothing() {
    let server = Server::from_yaml(ORG);
    let channel = server.channel().await;
    assert_eq!(orgs(&channel).await[0].source, "files");
    let creation = OrgServiceClient::new(channel.clone())
        .create_org(v1::CreateOrgRequest {
            name: "acme".into(),
        })
        .await;
    for refusal in [
        write(&channel, hire("ben")).await.unwrap_err(),
        creation.unwrap_err(),
    ] {
        assert!(
            refusal.code() == Code::FailedPrecondition && refusal.message().contains("--store"),
            "{refusal}"
        );
    }
}

#[tokio::test]
async fn a_download_is_a_checkpoint_of_one_revision() {
    let server = Server::from_yaml(ORG);
    let download = OrgServiceClient::new(server.channel().await)
        .download(v1::DownloadRequest::default())
        .await;
    let mut pieces = download.unwrap().into_inner();
    let piece = pieces.message().await.unwrap().unwrap();
    assert!(piece.revision == 1 && piece.data.starts_with(b"grantd checkpoint\n"));
    assert_eq!(pieces.message().await.unwrap(), None);
}
