//! Credentials that change while the server runs.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use tonic::Code;

use super::guard::{CALLERS, secured};
use super::*;
use crate::support::pki::{Authority, TlsClient};
use crate::support::{Server, eventually, replace};

async fn ask(channel: Channel, token: Option<&str>) -> Result<bool, Code> {
    let answer = AuthorizationServiceClient::new(channel)
        .check_object(with_token(token, edit_account("ana")))
        .await;
    answer
        .map(|answer| answer.into_inner().allowed)
        .map_err(|status| status.code())
}

fn failing(server: &Server) -> [f64; 2] {
    ["callers", "tls"].map(|kind| {
        server.metric(&format!(
            "grantd_credential_reload_failing{{kind=\"{kind}\"}}"
        ))
    })
}

#[tokio::test(flavor = "multi_thread", worker_threads = 1)]
async fn key_certificate_and_authority_rotate_under_load_with_no_failed_call() {
    let (old, new) = (Authority::new("old"), Authority::new("new"));
    let (server, files) = secured(&old);
    let stop = Arc::new(AtomicBool::new(false));
    let load = tokio::spawn({
        let (stop, address) = (stop.clone(), server.address.clone());
        let kept = TlsClient::new(&[&old], Some(&old.issue("app.test"))).channel(&address);
        let fresh = TlsClient::new(&[&old, &new], None);
        async move {
            let mut rounds = 0;
            while !stop.load(Relaxed) {
                assert_eq!(ask(kept.clone(), None).await, Ok(true));
                assert_eq!(
                    ask(fresh.channel(&address), Some("token-of-the-check")).await,
                    Ok(true)
                );
                rounds += 1;
            }
            rounds
        }
    });

    // For a while the certificate is new and the key old, and the last good pair serves.
    let own = new.issue_until("127.0.0.1", 2100);
    replace(&files.path().join("tls.crt"), own.certificate);
    server.wait_for_log("not the key of");
    assert_eq!(
        server.metric("grantd_credential_reload_failures_total{kind=\"tls\"}"),
        1.0
    );
    assert_eq!(failing(&server), [0.0, 1.0]);
    replace(&files.path().join("ca.crt"), new.pem());
    replace(&files.path().join("tls.key"), own.key);
    eventually("the new certificate", || {
        server.metric("grantd_tls_certificate_expiry") == 4_102_444_800.0
    });
    server.wait_for_log("reloaded credentials");
    assert_eq!(failing(&server), [0.0, 0.0]);

    let signed_by = |authority: &Authority| {
        TlsClient::new(&[&new], Some(&authority.issue("app.test"))).channel(&server.address)
    };
    assert_eq!(ask(signed_by(&new), None).await, Ok(true));
    assert!(ask(signed_by(&old), None).await.is_err());
    stop.store(true, Relaxed);
    assert!(load.await.unwrap() > 0);
}

#[tokio::test]
async fn a_withdrawn_token_stops_working_and_its_streams_end() {
    let authority = Authority::new("ours");
    let (server, files) = secured(&authority);
    let channel = TlsClient::new(&[&authority], None).channel(&server.address);
    let mut withdrawn = OpenStream::new(channel.clone(), Some("token-of-the-check"))
        .await
        .unwrap();
    let mut kept = OpenStream::new(channel.clone(), Some("token-of-the-admin"))
        .await
        .unwrap();

    replace(
        &files.path().join("callers.yaml"),
        &CALLERS[..CALLERS.find("-stranger").unwrap()],
    );
    server.wait_for_log("cannot reload credentials");
    assert!(withdrawn.ask("ana").await.unwrap().allowed);
    assert_eq!(failing(&server), [1.0, 0.0]);

    // In UTF-16, as PowerShell writes it.
    let rotated = format!(
        "\u{feff}{}",
        CALLERS.replace("token-of-the-check", "token-of-the-future")
    );
    replace(
        &files.path().join("callers.yaml"),
        rotated
            .encode_utf16()
            .flat_map(u16::to_le_bytes)
            .collect::<Vec<_>>(),
    );
    assert_eq!(
        withdrawn.answers.message().await.unwrap_err().code(),
        Code::Unavailable
    );
    assert_eq!(
        ask(channel.clone(), Some("token-of-the-check")).await,
        Err(Code::Unauthenticated)
    );
    assert_eq!(ask(channel, Some("token-of-the-future")).await, Ok(true));
    assert!(kept.ask("ana").await.unwrap().allowed);
    eventually("the failure to clear", || failing(&server) == [0.0, 0.0]);
    assert!(!server.log().contains("token-of-the"));
}
