use std::sync::mpsc;
use std::time::Duration;

use super::*;
use crate::store::tests::cluster::Cluster;
use crate::store::tests::{at, connect, entries, fill, users};

const TIMEOUT: Duration = Duration::from_secs(60);

fn settings(url: &str, variables: &[(&str, &str)]) -> std::result::Result<Settings, String> {
    let variable = |name: &str| {
        variables
            .iter()
            .find(|(set, _)| *set == name)
            .map(|(_, value)| value.to_string())
    };
    Settings::with_variables(url, TIMEOUT, &variable)
}

fn passwords(settings: &Settings) -> Vec<String> {
    let configs = settings
        .hosts
        .iter()
        .map(|host| settings.config(host).unwrap());
    configs
        .map(|config| String::from_utf8_lossy(config.get_password().unwrap_or_default()).into())
        .collect()
}

#[test]
fn a_url_means_what_it_does_to_libpq() {
    let variables = [("PGUSER", "ana"), ("PGPORT", "7"), ("PGPASSWORD", "set")];
    for (url, place, password) in [
        ("postgresql://", "/var/run/postgresql:7/ana", "set"),
        ("postgres://ben:p%40:+@db:1/a%20b", "db:1/a b", "p@:+"),
        ("postgres://a,b/x", "a:7,b:7/x", "set"),
        (
            "postgres://a:1,[::1]:2,c/x?target_session_attrs=read-write",
            "a:1,[::1]:2,c:5432/x",
            "set",
        ),
        ("postgres://%2Ftmp/x?ssl=true", "/tmp:7/x", "set"),
        (
            "postgres://a/x?host=b,c&port=9&dbname=y&password=a@b",
            "b:9,c:9/y",
            "a@b",
        ),
        (
            "postgres://?hostaddr=127.0.0.1&user=ben@server",
            "127.0.0.1:7/ben@server",
            "set",
        ),
    ] {
        let settings = settings(url, &variables).unwrap();
        assert_eq!(
            (settings.to_string(), &*passwords(&settings)[0]),
            (format!("postgres://{place}"), password)
        );
    }
}

#[test]
fn a_faulty_url_is_refused_without_a_word_of_its_password() {
    for (url, cause) in [
        ("postgres://ana:1/hunter@db/x", "%2F"),
        ("postgres://ana:1?hunter@db/x", "parameter 1"),
        ("postgres://ana@db?password=a&hunter=2", "parameter 2"),
        ("postgres://ana:hunter%2@db", "password in the URL"),
        ("postgres://ana:hunter%00@db", "password in the URL"),
        ("postgres://ana:hunter/x?user=ana", "port: "),
        (
            "postgres://ana@db?sslmode=hunter",
            "verify-ca or verify-full",
        ),
        ("postgres://ana@db?sslmode=verify-ca", "needs sslrootcert"),
        (
            "postgres://ana@db?sslmode=require&sslrootcert=system",
            "needs sslmode=verify-full",
        ),
        ("postgres://ana@db?sslcert=a", "needs sslkey"),
        ("postgres://ana@db?sslcrl=a", "parameter 1"),
        (
            "postgres://ana@db?target_session_attrs=standby",
            "any or primary or read-write",
        ),
        ("postgres://ana@a,b,c?port=1,2", "differ in length"),
        ("postgres://db", "name a user"),
    ] {
        let refusal = settings(url, &[]).err().unwrap();
        assert!(
            refusal.contains(cause) && !refusal.contains("hunter"),
            "{url}: {refusal}"
        );
    }
    assert!(
        settings("postgres://ana@db", &[("PGSSLCRL", "a")])
            .err()
            .unwrap()
            .contains("PGSSLCRL")
    );
}

#[test]
fn the_first_fitting_line_of_the_password_file_counts() {
    use std::os::unix::fs::PermissionsExt;
    let home = tempfile::TempDir::new().unwrap();
    let file = home.path().join(".pgpass");
    let lines = "#a:*:*:*:no\na:1:*:*:no\n\\*:*:*:*:no\na:*:x:ben:no\nbroken\na:5432:x:ana:p\\:\\\\:no\r\n\\:\\:1:*:*:*:six\nlocalhost:*:*:*:near\n*:*:*:*:any";
    std::fs::write(&file, lines).unwrap();
    let found = |mode| {
        std::fs::set_permissions(&file, PermissionsExt::from_mode(mode)).unwrap();
        passwords(
            &settings(
                "postgres://ana@a,[::1],,b/x",
                &[("HOME", home.path().to_str().unwrap())],
            )
            .unwrap(),
        )
    };
    assert_eq!(found(0o600), ["p:\\", "six", "near", "any"]);
    assert_eq!(found(0o640), [""; 4]);

    let endless = settings("postgres://ana@db?passfile=/dev/zero", &[]).unwrap();
    assert!(
        endless
            .config(&endless.hosts[0])
            .unwrap_err()
            .contains("larger than 1 MiB")
    );
}

#[test]
fn hubs_hear_of_each_other_take_turns_and_share_a_checkpoint() {
    let cluster = Cluster::new();
    let ((first, settings), (second, _)) = (
        connect(&cluster.url(), TIMEOUT),
        connect(&cluster.url(), TIMEOUT),
    );
    let (tell, told) = mpsc::channel();
    first
        .listen(settings, move |org| drop(tell.send(org.map(str::to_owned))))
        .unwrap();
    let wait_for = |session: &str| {
        let query = format!("SELECT count(*) FROM pg_stat_activity WHERE {session}");
        assert!((0..3_000).any(|_| cluster.sql(&query) == "1"));
    };
    wait_for("query = 'LISTEN grantd' AND state = 'idle'");
    fill(&second);
    assert_eq!(
        [(); 2].map(|()| told.recv_timeout(TIMEOUT).unwrap()),
        [None, Some("acme".into())]
    );

    std::thread::scope(|scope| {
        let mut late = None;
        let mut work = |turn: &dyn Store| {
            late = Some(scope.spawn(|| second.append(&at(2), &entries(&["late"]), &[])));
            wait_for("wait_event_type = 'Lock'");
            turn.append(&at(2), &entries(&["cy"]), &[]).unwrap();
        };
        first.take_turn("acme", &mut work).unwrap();
        assert!(matches!(
            late.unwrap().join().unwrap(),
            Err(StoreError::Conflict)
        ));
    });

    let [tables, _] = [&first, &second].map(|hub| crate::store::load(hub, "acme").unwrap().1);
    first.compact(&at(3), &tables).unwrap();
    assert!(matches!(
        second.compact(&at(3), &tables),
        Err(StoreError::Conflict)
    ));
    assert_eq!(
        (
            second.log(&at(0)).unwrap().len(),
            users(&second).unwrap().1.len()
        ),
        (3, 3)
    );
    second.compact(&at(3), &tables).unwrap();

    second.delete("acme").unwrap();
    let left = "SELECT count(*) FROM (SELECT FROM grantd.log UNION ALL SELECT FROM grantd.pieces UNION ALL SELECT FROM grantd.commits) rows";
    assert_eq!(cluster.sql(left), "0");
}
