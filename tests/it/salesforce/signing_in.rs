//! The OAuth flows, and where secrets may go.

use std::fs;
use std::path::Path;
use std::process::Command;

use ring::signature::RsaKeyPair;
use rustls::pki_types::PrivateKeyDer;
use rustls::pki_types::pem::PemObject;
use serde_json::json;

use super::mock::{CLIENT_ID, Response, SECRET, USERNAME};
use super::*;
use crate::support::replace;

/// Makes a key as the manual says to, and returns its public half.
fn make_key(path: &Path) -> Vec<u8> {
    let made = Command::new("openssl")
        .args(["genpkey", "-algorithm", "RSA", "-out"])
        .arg(path)
        .output()
        .unwrap();
    assert!(made.status.success());
    let key = PrivateKeyDer::from_pem_file(path).unwrap();
    RsaKeyPair::from_pkcs8(key.secret_der())
        .unwrap()
        .public()
        .as_ref()
        .to_vec()
}

fn ana_can_edit(folder: &str) {
    assert!(check(["--from", folder], ANA, "edit Account"));
}

#[test]
fn the_jwt_flow_signs_with_the_apps_key_in_either_pem_form() {
    let (mock, folder) = (Mock::start(), tempfile::tempdir().unwrap());
    let [key, old_form, other] = ["key", "old_form", "other"].map(|name| folder.path().join(name));
    let public_key = make_key(&key);
    mock.api().public_key = public_key;
    make_key(&other);
    let mut convert = Command::new("openssl");
    assert!(
        convert
            .args(["rsa", "-traditional", "-in"])
            .arg(&key)
            .arg("-out")
            .arg(&old_form)
            .output()
            .unwrap()
            .status
            .success()
    );
    let sign_in = |key: &Path, more: &[&str]| {
        let flags = [
            "--salesforce",
            &mock.url,
            "--salesforce-client-id",
            CLIENT_ID,
            "--salesforce-username",
            USERNAME,
        ];
        export(
            |command| {
                _ = command
                    .args(flags)
                    .arg("--salesforce-key-file")
                    .arg(key)
                    .args(more)
            },
            ana_can_edit,
        )
    };

    sign_in(&key, &[]).unwrap();
    sign_in(&old_form, &[]).unwrap();
    assert!(
        sign_in(&other, &[])
            .unwrap_err()
            .contains("invalid_grant: invalid assertion")
    );
    let elsewhere = ["--salesforce-audience", "https://test.salesforce.com"];
    assert!(
        sign_in(&key, &elsewhere)
            .unwrap_err()
            .contains("audience is invalid")
    );
    fs::write(&other, "hunter2").unwrap();
    let message = sign_in(&other, &[]).unwrap_err();
    assert!(
        message.contains("expected an unencrypted RSA private key") && !message.contains("hunter2"),
        "{message}"
    );
}

#[test]
fn a_token_from_the_salesforce_cli_is_taken_as_people_save_it() {
    let (mock, file) = (Mock::start(), tempfile::NamedTempFile::new().unwrap());
    mock.api().token = Some("00D!from.the_cli".to_owned());
    let sign_in = |content: &[u8]| {
        fs::write(&file, content).unwrap();
        let flags = ["--salesforce", &mock.url, "--salesforce-token-file"];
        export(
            |command| _ = command.args(flags).arg(file.path()),
            ana_can_edit,
        )
    };
    let printed = |token| json!({ "status": 0, "result": { "accessToken": token } }).to_string();
    let utf16: Vec<u8> = format!("\u{feff}{}", printed("00D!from.the_cli"))
        .encode_utf16()
        .flat_map(u16::to_le_bytes)
        .collect();

    sign_in(b"00D!from.the_cli\r\n").unwrap();
    sign_in(printed("00D!from.the_cli").as_bytes()).unwrap();
    sign_in(&utf16).unwrap();
    assert!(
        sign_in(printed("[REDACTED] Use another command").as_bytes())
            .unwrap_err()
            .contains("show-access-token")
    );
    assert!(
        sign_in(b"00D!yesterdays")
            .unwrap_err()
            .contains("the access token is expired")
    );
    assert_eq!(mock.api().sign_ins, 0);
}

#[test]
fn flags_that_cannot_work_are_refused_before_any_call() {
    let mock = Mock::start();
    let refusal = |prepare: &dyn Fn(&mut Command)| export(prepare, |_| ()).unwrap_err();
    assert!(
        refusal(&|command| _ = command.args(["--salesforce", &mock.url]))
            .contains("exactly one way")
    );
    assert!(
        refusal(&|command| _ = connect(command, &mock).env("GRANTD_SALESFORCE_TOKEN", "t"))
            .contains("exactly one way")
    );
    let without_id = |command: &mut Command| {
        _ = command
            .args(["--salesforce", &mock.url])
            .env("GRANTD_SALESFORCE_SECRET", "s")
    };
    assert!(refusal(&without_id).contains("needs --salesforce-client-id"));
    assert!(mock.take_requests().is_empty());
}

#[test]
fn a_wrong_secret_stops_the_start_and_says_why() {
    let mock = Mock::start();
    mock.api().secret = "another".to_owned();
    let mut server = Server::spawn(&mut serve_command(&mock, &[]));
    assert_eq!(server.wait_for_exit().code(), Some(2));
    assert!(
        server
            .log()
            .contains("invalid_client: invalid client credentials")
    );
}

#[test]
fn a_token_that_expires_between_two_pages_is_replaced_with_a_rotated_secret() {
    let (mock, folder) = (Mock::start(), tempfile::tempdir().unwrap());
    let file = folder.path().join("secret");
    fs::write(&file, format!("{SECRET}\n")).unwrap();
    mock.api().page_size = 1;
    let rotated = file.clone();
    mock.intercept(move |api, request| {
        if request.target.contains("/query/01g") && api.secret == SECRET {
            (api.token, api.secret) = (None, "rotated".to_owned());
            replace(&rotated, "rotated");
        }
        None
    });
    let server = serve(&mock, &["--salesforce-secret-file", file.to_str().unwrap()]);
    assert!(allows(&server, BEN, "read Account"));
    assert_eq!(
        (
            mock.api().sign_ins,
            server.metric("grantd_salesforce_failures_total")
        ),
        (2, 0.0)
    );
}

#[test]
fn no_secret_or_token_reaches_the_log_at_any_level() {
    let mock = Mock::start();
    let server = serve(&mock, &["--log-level", "trace"]);
    mock.intercept(|_, request| {
        Some(Response::error(
            403,
            "FORBIDDEN",
            &format!("not for {}", request.token.as_ref()?),
        ))
    });
    server.wait_for_log("FORBIDDEN: not for [secret]");
    let log = server.log();
    assert!(!log.contains("9F2C") && !log.contains("!token"));
}

#[test]
fn credentials_go_to_no_host_that_an_answer_names() {
    let (mock, other) = (Mock::start(), Mock::start());
    let pull = || export(|command| _ = connect(command, &mock), ana_can_edit);
    mock.api().instance_url.clone_from(&other.url);
    pull().unwrap();

    for (status, moved) in [(307, "/services/oauth2/token"), (302, "/query?")] {
        let elsewhere = other.url.clone();
        mock.intercept(move |_, request| {
            let headers = vec![("Location", format!("{elsewhere}{}", request.target))];
            request.target.contains(moved).then(|| Response {
                status,
                headers,
                ..Response::default()
            })
        });
        assert!(pull().unwrap_err().contains("redirects"));
    }

    let next = format!("{}/services/data/v66.0/query/01g0-1", other.url);
    let page = json!({ "totalSize": 9, "done": false, "nextRecordsUrl": next, "records": [] });
    mock.intercept(move |_, request| request.reads("User").then(|| Response::json(200, &page)));
    assert!(pull().unwrap_err().contains("nextRecordsUrl"));
    assert!(other.take_requests().is_empty());
}

#[test]
fn an_org_is_called_only_once_its_certificate_is_trusted() {
    let [own, strangers] =
        [(); 2].map(|()| rcgen::generate_simple_self_signed(["127.0.0.1".to_owned()]).unwrap());
    let key = PrivateKeyDer::try_from(own.signing_key.serialize_der()).unwrap();
    #[expect(deprecated, reason = "it picks the one provider that is built")]
    let tls = rustls::ServerConfig::builder()
        .with_no_client_auth()
        .with_single_cert(vec![own.cert.der().clone()], key);
    let (mock, trusted) = (
        Mock::listen(Some(tls.unwrap())),
        tempfile::NamedTempFile::new().unwrap(),
    );
    let pull_trusting = |authority: String| {
        fs::write(&trusted, authority).unwrap();
        let prepare = |command: &mut Command| {
            _ = connect(command, &mock)
                .env("SSL_CERT_FILE", trusted.path())
                .env_remove("SSL_CERT_DIR")
        };
        export(prepare, ana_can_edit)
    };
    assert!(
        pull_trusting(strangers.cert.pem())
            .unwrap_err()
            .contains("is not trusted")
    );
    assert!(mock.take_requests().is_empty());
    pull_trusting(own.cert.pem()).unwrap();
}
