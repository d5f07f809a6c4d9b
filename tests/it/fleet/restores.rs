//! A store that goes back to a copy of its file keeps its epoch, and uses revisions a second time.

use super::*;

/// A hub that is restored after a relay and its follower have taken two changes that the copy lacks.
/// The follower is cut off meanwhile, so that it has to find out when it calls again.
fn restore(writes_after: &[&str]) {
    let (hub, store) = hub();
    drop(hub);
    let copy = copy_of(&store);
    let hub = hub_in(&store);
    let upper = Link::to(&hub.address);
    let relay = follower(&upper.address, &[]);
    let lower = Link::to(&relay.address);
    let leaf = follower(&lower.address, &[]);
    set_sales(&hub, "ben", true);
    let epoch = set_sales(&hub, "ana", false).epoch;
    wait_until_equal(&leaf, &hub);

    lower.cut();
    upper.cut();
    drop(hub);
    let hub = hub_in(&copy);
    for user in writes_after {
        try_write(&hub, "", vec![upsert("User", json!({"Username": user}))]).unwrap();
    }
    upper.point_at(&hub.address);
    wait_until_equal(&relay, &hub);
    lower.point_at(&relay.address);
    wait_until_equal(&leaf, &hub);
    assert_eq!(
        (
            orgs(&leaf)[0].epoch,
            allows(&leaf, "ana"),
            allows(&leaf, "ben")
        ),
        (epoch, true, false)
    );
    assert_eq!(
        (relay.metric(SNAPSHOTS), leaf.metric(SNAPSHOTS)),
        (2.0, 2.0)
    );
    assert_eq!(
        leaf.log().contains("going back with a restored hub"),
        writes_after.len() <= 2
    );
}

#[test]
fn followers_go_back_with_a_hub_that_is_restored_to_an_earlier_revision() {
    restore(&[]);
}

#[test]
fn the_same_revision_of_another_history_is_not_taken_for_the_one_held() {
    restore(&["cy", "di"]);
}

#[test]
fn changes_of_another_history_are_not_spliced_on() {
    restore(&["cy", "di", "ed"]);
}
