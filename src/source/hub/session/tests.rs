//! What a real link cannot be made to do: break between two given messages.

use super::*;
use crate::proto::v1::{WatchOrgs, WatchPosition};
use crate::tables::Tables;
use crate::tables::codec::Pieces;

/// A list, a snapshot and its heartbeat.
fn stream(epoch: u64, age_seconds: i64) -> Vec<Event> {
    let position = Some(WatchPosition::of(
        "default",
        Mark {
            epoch,
            revision: 1,
            digest: 0,
        },
    ));
    let packed = Pieces::new(&Tables::default()).flatten().collect();
    let length = |seconds| Some(prost_types::Duration { seconds, nanos: 0 });
    let (age, elapsed) = (length(age_seconds), length(0));
    vec![
        Event::Orgs(WatchOrgs {
            names: vec!["default".into()],
            ..Default::default()
        }),
        Event::Snapshot(WatchSnapshot {
            position: position.clone(),
            first: true,
            last: true,
            packed,
            ..Default::default()
        }),
        Event::Heartbeat(WatchHeartbeat {
            position,
            age,
            elapsed,
            ..Default::default()
        }),
    ]
}

#[test]
fn wherever_a_stream_breaks_the_next_hub_is_told_an_epoch_with_its_own_age() {
    for (length, told) in [(1, (1, 10)), (2, (1, 10)), (3, (2, 0))] {
        let (orgs, mut memory) = (Arc::new(Orgs::default()), Memory::default());
        orgs.follow("hub");
        for events in [stream(1, 600), stream(2, 0)[..length].to_vec()] {
            let mut session = Session::new(&orgs, &[]);
            events
                .into_iter()
                .for_each(|event| session.apply(event, &mut memory).unwrap());
        }
        let copy = memory.copies(&orgs).remove(0);
        assert_eq!(
            (copy.position.unwrap().epoch, copy.age.unwrap().seconds / 60),
            told,
            "after {length} events"
        );
    }
}
