//! Several hubs, of which some are silent or behind.

use super::*;

#[test]
fn a_silent_link_is_noticed_and_the_next_hub_resumes() {
    let (hub, _store) = hub();
    let (follower, links) = on_first_of_two(&hub.address, &hub.address);
    links[0].stall();
    set_sales(&hub, "ana", false);
    wait_until_equal(&follower, &hub);
    assert!(follower.log().contains("the hub was silent"));
    assert_eq!(follower.metric(SNAPSHOTS), 1.0);
}

#[test]
fn a_change_that_takes_long_to_arrive_is_no_silence() {
    let (hub, _store) = hub();
    let link = Link::to(&hub.address);
    let follower = follower(&link.address, &[]);
    link.slow_to(40_000);
    let start = std::time::Instant::now();
    write_240_kilobytes(&hub, 0);
    wait_until_equal(&follower, &hub);
    assert!(
        start.elapsed().as_secs() >= 5,
        "the change is too small to show anything"
    );
    assert_eq!(
        (
            follower.metric("grantd_follow_failures_total"),
            follower.metric(SNAPSHOTS)
        ),
        (0.0, 1.0)
    );
}

#[test]
fn a_lagging_hub_takes_nobody_back_and_is_left() {
    let (hub, _store) = hub();
    create_org(&hub, "gone").unwrap();
    let upstream = Link::to(&hub.address);
    let lagging = follower(&upstream.address, &[]);
    upstream.cut();
    set_sales(&hub, "ana", false);
    create_org(&hub, "acme").unwrap();
    let (follower, links) = on_first_of_two(&hub.address, &lagging.address);
    delete_org(&hub, "gone");
    wait_until_equal(&follower, &hub);

    links[0].cut();
    eventually("the lagging hub to be left", || {
        let served: Vec<_> = state(&follower)
            .into_iter()
            .filter(|(_, epoch, ..)| *epoch != 0)
            .collect();
        assert_eq!(served, state(&hub));
        follower.log().contains("the hub may be behind this server")
    });
    upstream.point_at(&hub.address);
    set_sales(&hub, "ben", true);
    wait_until_equal(&follower, &hub);
    assert_eq!(follower.metric(SNAPSHOTS), 3.0, "one for each org");
}

#[test]
fn a_hub_that_is_stuck_in_an_old_epoch_takes_nobody_back() {
    let old = Server::from_yaml(ORG);
    let upstream = Link::to(&old.address);
    let stuck = follower(&upstream.address, &[]);
    upstream.cut();
    let new = Server::from_yaml(&ORG.replace("{sets: [Sales]}", "{}"));
    let (follower, links) = on_first_of_two(&new.address, &stuck.address);
    links[0].cut();
    eventually("the stuck hub to be left", || {
        assert!(!allows(&follower, "ana"));
        follower.log().contains("the hub may be behind this server")
    });
}
