use std::fs;

use super::*;

#[tokio::test]
async fn a_second_process_is_refused_and_the_first_goes_on() {
    let place = Place::new();
    let server = place.seeded_with(ORG);
    assert!(
        place
            .refusal()
            .contains("orgs.store: another process has the store open")
    );
    write(&server.channel().await, hire("ben")).await.unwrap();
}

#[tokio::test]
async fn a_damaged_store_refuses_the_start() {
    let place = Place::new();
    write(
        &place.seeded_with(ORG).channel().await,
        hire("the-last-write"),
    )
    .await
    .unwrap();
    let whole = fs::read(place.store()).unwrap();
    let mut overwritten = whole.clone();
    memchr::memmem::find_iter(&whole, "the-last-write").for_each(|place| overwritten[place] = b'T');
    for bytes in [&overwritten, &whole[..8_192], &[]] {
        fs::write(place.store(), bytes).unwrap();
        assert!(place.refusal().contains("orgs.store: the store is damaged"));
    }
}

#[tokio::test]
async fn a_store_file_that_is_deleted_or_replaced_acknowledges_no_write() {
    let place = Place::new();
    let server = place.seeded_with(ORG);
    let channel = server.channel().await;
    let (original, copy) = (place.0.path().join("original"), place.0.path().join("copy"));
    fs::hard_link(place.store(), &original).unwrap();
    fs::copy(place.store(), &copy).unwrap();

    fs::remove_file(place.store()).unwrap();
    let refusal = write(&channel, hire("ben")).await.unwrap_err();
    assert!(
        refusal.code() == Code::Unavailable && refusal.message().contains("deleted or replaced")
    );
    fs::rename(&copy, place.store()).unwrap();
    assert_eq!(
        write(&channel, hire("ben")).await.unwrap_err().code(),
        Code::Unavailable
    );
    crate::support::eventually("the org to grow stale", || {
        server.metric("grantd_store_displaced") == 1.0
            && server.metric("grantd_source_contact_age_seconds") > 0.5
    });
    // A restart would lose what is in memory.
    assert_eq!(server.get("/healthz").status, 200);
    assert!(may_use_api(&channel, "", "ana").await.unwrap());

    fs::rename(&original, place.store()).unwrap();
    write(&channel, hire("ben")).await.unwrap();
    drop(server);
    assert!(
        may_use_api(&place.serve().channel().await, "", "ben")
            .await
            .unwrap()
    );
}

#[tokio::test]
async fn a_store_file_that_is_emptied_or_copied_over_acknowledges_no_write() {
    let place = Place::new();
    let server = place.seeded_with(ORG);
    let channel = server.channel().await;
    write(&channel, hire("ben")).await.unwrap();
    let backup = fs::read(place.store()).unwrap();
    write(&channel, hire("cy")).await.unwrap();

    for content in [&[][..], &backup] {
        fs::write(place.store(), content).unwrap();
        let refusal = write(&channel, hire("dan")).await.unwrap_err();
        assert!(
            refusal.message().contains("deleted or replaced"),
            "{refusal}"
        );
    }
    drop(server);

    let server = place.serve();
    let channel = server.channel().await;
    assert!(may_use_api(&channel, "", "ben").await.unwrap());
}

/// A limit on the size of files stands in for a full disk, which takes root to make.
#[cfg(target_os = "linux")]
#[tokio::test]
async fn a_full_disk_refuses_writes_until_there_is_room_and_checks_go_on() {
    use rustix::process::{Pid, Resource, Rlimit, getrlimit, prlimit};
    let place = Place::new();
    drop(place.seeded_with(ORG));
    let (serve, pid_file) = (place.command(), place.0.path().join("pid"));
    let mut shell = Command::new("sh");
    shell
        .args(["-c", r#"trap '' XFSZ; echo $$ > "$0"; exec "$@""#])
        .arg(&pid_file)
        .arg(serve.get_program())
        .args(serve.get_args());
    let server = Server::spawn(shell.env_clear()).ready();
    let pid = Pid::from_raw(
        fs::read_to_string(pid_file)
            .unwrap()
            .trim()
            .parse()
            .unwrap(),
    );
    let roomy = getrlimit(Resource::Fsize);
    prlimit(
        pid,
        Resource::Fsize,
        Rlimit {
            current: Some(fs::metadata(place.store()).unwrap().len()),
            ..roomy
        },
    )
    .unwrap();

    let channel = server.channel().await;
    let bulky = |number: u64| {
        let mut request = hire(&format!("u{number}"));
        let filler = |part| {
            create(
                "Profile",
                json!({"Name": format!("{number}.{part}"), "Description": "x".repeat(4_000)}),
            )
        };
        request.operations.extend((0..10).map(filler));
        request
    };
    let mut stored = 0;
    while write(&channel, bulky(stored)).await.is_ok() {
        stored += 1;
        assert!(stored < 1_000, "the limit never bit");
    }
    let refusal = write(
        &channel,
        v1::WriteRequest {
            operations: (stored..stored + 40)
                .flat_map(|number| bulky(number).operations)
                .collect(),
            ..Default::default()
        },
    )
    .await
    .unwrap_err();
    assert!(
        refusal.code() == Code::ResourceExhausted && refusal.message().contains("no room"),
        "{refusal}"
    );
    assert!(may_use_api(&channel, "", "ana").await.unwrap());
    assert!(
        !may_use_api(&channel, "", &format!("u{stored}"))
            .await
            .unwrap()
    );
    assert!(server.metric("grantd_store_errors_total") >= 2.0);
    assert!(
        place
            .refusal()
            .contains("another process has the store open"),
        "a failure must not release the lock"
    );

    prlimit(pid, Resource::Fsize, roomy).unwrap();
    write(&channel, bulky(stored)).await.unwrap();
    drop(server);
    assert_eq!(
        orgs(&place.serve().channel().await).await[0].counts["User"],
        stored + 2
    );
}
