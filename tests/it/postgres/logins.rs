//! Passwords and TLS, for a role that is no superuser.

use rcgen::{BasicConstraints, CertificateParams, DnType, IsCa, KeyPair};

use super::*;
use crate::support::pki::Authority;

const PASSWORD: &str = "hunter2:@";
const IN_URL: &str = "hunter2%3A%40";

/// It takes `app` over TLS with a password, and `robot` with a certificate.
fn secured(authority: &Authority) -> Cluster {
    let mut database = Cluster::new();
    database.sql(&format!(
        "CREATE ROLE app LOGIN PASSWORD '{PASSWORD}'; CREATE ROLE robot LOGIN IN ROLE app; CREATE SCHEMA grantd AUTHORIZATION app"
    ));
    let (server, robot) = (authority.issue("127.0.0.1"), authority.issue("robot"));
    let rules = "host all grantd 127.0.0.1/32 trust\nhostssl all app 127.0.0.1/32 scram-sha-256\n\
                 hostssl all robot 127.0.0.1/32 trust clientcert=verify-ca\n";
    for (name, content) in [
        ("data/server.crt", &*server.certificate),
        ("data/server.key", &*server.key),
        ("data/pg_hba.conf", rules),
        (
            "data/postgresql.auto.conf",
            "ssl = on\nssl_ca_file = '../ca.crt'\n",
        ),
        ("ca.crt", &*authority.pem()),
        ("other.crt", &*Authority::new("other").pem()),
        ("robot.crt", &*robot.certificate),
        ("robot.key", &*robot.key),
    ] {
        database.write(name, content);
    }
    database.restart();
    database
}

fn command(database: &Cluster, login: &str, query: &str) -> std::process::Command {
    let url = format!(
        "postgres://{login}@127.0.0.1:{}/postgres?{query}",
        database.port
    );
    let mut command = Server::command(["--store", &url, "--log-level", "trace"]);
    command
        .current_dir(database.path(""))
        .env("HOME", database.path(""));
    command
}

fn accepted(command: &mut std::process::Command) -> Server {
    let hub = Server::spawn(command).ready();
    assert!(!hub.log().contains("hunter"));
    hub
}

#[tokio::test]
async fn tls_and_passwords_work_as_in_libpq_and_no_password_is_logged() {
    let mut database = secured(&Authority::new("database"));
    let app = &*format!("app:{IN_URL}");
    let misnamed = "host=db.invalid&hostaddr=127.0.0.1&sslrootcert=ca.crt";
    for (login, query) in [
        (
            app,
            "sslmode=verify-full&sslrootcert=ca.crt&channel_binding=require",
        ),
        (app, &*format!("sslmode=verify-ca&{misnamed}")),
        (app, "sslmode=require"),
        (app, "sslmode=allow"),
        (app, ""),
        (
            "robot",
            "sslmode=verify-full&sslrootcert=ca.crt&sslcert=robot.crt&sslkey=robot.key",
        ),
    ] {
        accepted(&mut command(&database, login, query));
    }
    if database.sql("SELECT current_setting('server_version_num')::int >= 170000") == "t" {
        accepted(&mut command(
            &database,
            app,
            "sslmode=verify-full&sslrootcert=ca.crt&sslnegotiation=direct",
        ));
    }
    accepted(command(&database, "app", "").env("PGPASSWORD", PASSWORD));
    accepted(command(&database, app, "sslrootcert=system").env("SSL_CERT_FILE", "ca.crt"));
    for (login, query, cause) in [
        (
            app,
            &*format!("sslmode=verify-full&{misnamed}"),
            "not valid for name",
        ),
        (
            app,
            "sslmode=verify-ca&sslrootcert=other.crt",
            "UnknownIssuer",
        ),
        (
            app,
            "sslmode=require&sslrootcert=other.crt",
            "UnknownIssuer",
        ),
        (
            app,
            "sslmode=require&sslrootcert=missing.crt",
            "missing.crt",
        ),
        (app, "sslmode=disable", "no encryption"),
        ("app:hunter3", "", "password authentication failed"),
        ("app", "sslmode=require", "password missing"),
        ("robot", "sslmode=require", "client certificate"),
        ("app:hunter/2", "", "%2F"),
    ] {
        let log = refusal(&mut command(&database, login, query));
        assert!(
            log.contains(cause) && !log.contains("hunter"),
            "{query}: {log}"
        );
    }
    assert!(
        !refusal(&mut Server::command([
            "--store",
            "host=db password=hunter2"
        ]))
        .contains("hunter")
    );
    let secret = "postgres://app:hunter2@db";
    let variables = [
        ("GRANTD_STORE", secret),
        ("GRANTD_STORE_NOTIFICATIONS", secret),
    ];
    assert!(!run(Server::command(["--help"]).envs(variables)).contains("hunter"));

    // A new password and a new authority, here one that is the server's own certificate, need no restart.
    database.write("passwords", "127.0.0.1:*:postgres:app:hunter2\\:@\n");
    let hub = accepted(
        command(&database, "app", "sslmode=verify-full&sslrootcert=ca.crt")
            .env("PGPASSFILE", "passwords"),
    );
    let (mut own, key) = (CertificateParams::default(), KeyPair::generate().unwrap());
    own.is_ca = IsCa::Ca(BasicConstraints::Unconstrained);
    own.distinguished_name.push(DnType::CommonName, "127.0.0.1");
    let certificate = own.self_signed(&key).unwrap().pem();
    database.sql("ALTER ROLE app PASSWORD 'hunter4'");
    database.stop();
    database.write("passwords", "*:*:*:*:hunter4");
    database.write("ca.crt", &certificate);
    database.write("data/server.crt", &certificate);
    database.write("data/server.key", &key.serialize_pem());
    database.start();
    let user = store::create("User", serde_json::json!({"Username": "ben"}));
    assert_eq!(
        write(
            &hub,
            v1::WriteRequest {
                operations: vec![user],
                ..Default::default()
            }
        )
        .await
        .unwrap()
        .revision,
        1
    );
    let misnamed = format!("sslmode=verify-full&{misnamed}");
    assert!(
        refusal(&mut command(&database, "app:hunter4", &misnamed)).contains("not valid for name")
    );
}
