//! Pages of ListUsersWithPermission.

use grantd::proto::v1::{ListUsersWithPermissionRequest as List, ObjectAccess};
use tonic::Code;

use super::*;
use crate::support::Server;

/// Users who may all edit Account, with ids and names of `width` characters.
pub fn crowd(count: usize, width: usize) -> String {
    let users = (0..count)
        .map(|index| format!("  u{index:0width$}: {{ id: i{index:0width$}, sets: [Sales] }}\n"));
    format!(
        "sets: {{ Sales: {{ objects: {{ Account: [read, edit] }} }} }}\nusers:\n{}",
        users.collect::<String>()
    )
}

pub fn editors(page_size: i32) -> List {
    List {
        permission: on_object("Account", ObjectAccess::Edit),
        page_size,
        ..Default::default()
    }
}

/// Asks the servers in turn, and returns each page's usernames.
async fn pages(servers: &[Server], mut request: List) -> Vec<Vec<String>> {
    let mut pages = Vec::new();
    loop {
        let mut client = servers[pages.len() % servers.len()].authz().await;
        let page = client
            .list_users_with_permission(request.clone())
            .await
            .unwrap()
            .into_inner();
        pages.push(
            page.users
                .into_iter()
                .map(|user| user.username)
                .collect::<Vec<_>>(),
        );
        if page.next_page_token.is_empty() {
            assert_eq!(
                page.total_size as usize,
                pages.iter().map(Vec::len).sum::<usize>()
            );
            return pages;
        }
        request.page_token = page.next_page_token;
    }
}

#[tokio::test]
async fn any_replica_goes_on_from_a_token() {
    let servers = [
        Server::from_yaml(&crowd(6, 1)),
        Server::from_yaml(&crowd(6, 1)),
    ];
    assert_eq!(
        pages(&servers, editors(2)).await,
        [["u0", "u1"], ["u2", "u3"], ["u4", "u5"]]
    );
}

#[tokio::test]
async fn a_page_stays_within_what_a_default_client_accepts() {
    let pages = pages(&[Server::from_yaml(&crowd(4_500, 500))], editors(i32::MAX)).await;
    assert_eq!(pages.len(), 2);
    assert!(
        pages
            .concat()
            .into_iter()
            .eq((0..4_500).map(|index| format!("u{index:0500}")))
    );
}

#[tokio::test]
async fn a_token_serves_only_the_question_that_it_came_from() {
    let server = Server::from_yaml(&crowd(3, 1));
    let mut client = server.authz().await;
    let page_token = client
        .list_users_with_permission(editors(1))
        .await
        .unwrap()
        .into_inner()
        .next_page_token;
    let next = List {
        page_token: page_token.clone(),
        ..editors(5)
    };
    let others = [
        List {
            permission: on_object("Account", ObjectAccess::Read),
            ..next.clone()
        },
        List {
            include_inactive: true,
            ..next.clone()
        },
        List {
            page_token: format!("{page_token}A"),
            ..next.clone()
        },
    ];
    for other in others {
        assert_eq!(
            client
                .list_users_with_permission(other)
                .await
                .unwrap_err()
                .code(),
            Code::InvalidArgument
        );
    }
    let respelt = List {
        permission: on_object("ACCOUNT", ObjectAccess::Edit),
        ..next
    };
    assert_eq!(
        client
            .list_users_with_permission(respelt)
            .await
            .unwrap()
            .into_inner()
            .users
            .len(),
        2
    );
}

#[tokio::test]
async fn inactive_and_session_based_holders_are_listed_on_request() {
    let server = [Server::from_yaml(ORG)];
    let sorted = async |request| {
        let mut users = pages(&server, request).await.concat();
        users.sort();
        users
    };
    assert_eq!(sorted(editors(0)).await, ["ana"]);
    assert_eq!(
        sorted(List {
            include_inactive: true,
            ..editors(1)
        })
        .await,
        ["ana", "finn"]
    );
    assert_eq!(
        sorted(List {
            include_session_based: true,
            ..editors(1)
        })
        .await,
        ["ana", "cy"]
    );
    let misspelt = List {
        permission: on_object("Acount", ObjectAccess::Edit),
        ..editors(0)
    };
    let page = server[0]
        .authz()
        .await
        .list_users_with_permission(misspelt)
        .await
        .unwrap()
        .into_inner();
    assert!(
        page.users.is_empty() && page.notes.concat().contains("Account"),
        "{page:?}"
    );
}
