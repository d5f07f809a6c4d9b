//! Two hubs on PostgreSQL and three followers, under writes and checks, while one thing after another fails.

mod load;

use load::Load;

use super::*;
use crate::support::postgres::Cluster;

/// A process, with the links by which it reaches what feeds it.
struct Node {
    server: Option<Server>,
    links: Vec<Link>,
    arguments: Vec<String>,
}

impl Node {
    fn hub(database: &str, seed: &Path) -> Self {
        let link = Link::to(database);
        let url = format!("postgres://grantd@{}/postgres", link.address);
        let arguments = [
            "--store",
            &url,
            "--store-timeout",
            "2s",
            "--from",
            text(seed),
        ];
        Self {
            server: None,
            arguments: arguments.map(str::to_owned).into(),
            links: vec![link],
        }
    }

    fn follower(hubs: &[Node; 2], cache: &Path) -> Self {
        let links: Vec<_> = hubs
            .iter()
            .map(|hub| Link::to(&hub.server().address))
            .collect();
        let arguments = [
            "--follow",
            &format!("{},{}", links[0].address, links[1].address),
            "--cache",
            text(cache),
        ];
        Self {
            server: None,
            arguments: arguments.map(str::to_owned).into(),
            links,
        }
    }

    fn server(&self) -> &Server {
        self.server.as_ref().unwrap()
    }

    /// Each start is a replica of its own to the load, since a restart from the cache may go back a little.
    fn start(&mut self, load: &Load) {
        let server = self.server.insert(Server::start(&self.arguments));
        load.check_on(&server.address);
    }

    fn kill(&mut self, load: &Load) {
        load.forget(&self.server().address);
        self.server = None;
    }
}

fn mend(followers: &[Node], hubs: &[Node; 2], load: &Load) {
    for (hub, node) in hubs.iter().enumerate() {
        followers
            .iter()
            .for_each(|follower| follower.links[hub].point_at(&node.server().address));
        load.write_to(hub, &node.server().address);
    }
}

/// Returns once more writes have been acknowledged, and have been seen in the answers of these nodes.
#[track_caller]
fn go_on<'a>(load: &Load, nodes: impl IntoIterator<Item = &'a Node>) {
    let revision = load.wait_for_writes(10);
    nodes
        .into_iter()
        .for_each(|node| load.wait_for_answer(&node.server().address, revision));
}

#[test]
fn no_write_is_lost_and_no_answer_is_wrong_while_things_fail() {
    let (mut postgres, folder) = (Cluster::new(), TempDir::new().unwrap());
    let (database, seed) = (
        format!("127.0.0.1:{}", postgres.port),
        folder.path().join("org.yaml"),
    );
    std::fs::write(&seed, load::org()).unwrap();
    let load = Load::default();
    let mut hubs = [(); 2].map(|()| Node::hub(&database, &seed));
    hubs.iter_mut().for_each(|hub| hub.start(&load));
    let mut followers =
        ["a", "b", "c"].map(|name| Node::follower(&hubs, &folder.path().join(name)));
    followers
        .iter_mut()
        .for_each(|follower| follower.start(&load));
    mend(&followers, &hubs, &load);
    load.start_writing();
    go_on(&load, hubs.iter().chain(&followers));

    // Each hub is killed in turn, so that every follower has to move.
    for dead in 0..2 {
        hubs[dead].kill(&load);
        followers
            .iter()
            .for_each(|follower| follower.links[dead].cut());
        go_on(&load, &followers);
        hubs[dead].start(&load);
        mend(&followers, &hubs, &load);
    }

    postgres.stop();
    hubs.iter()
        .chain(&followers)
        .for_each(|node| load.wait_for_answer(&node.server().address, 0));
    postgres.start();
    go_on(&load, hubs.iter().chain(&followers));

    // All follow the first hub now. It loses the database, and falls behind with a follower that can go nowhere else.
    // One follower is left to notice that, and another's link to it goes silent.
    hubs[0].links[0].cut();
    followers[0].links[1].cut();
    followers[2].links[0].stall();
    go_on(&load, &followers[1..]);
    assert!(
        [&hubs[0], &followers[0]]
            .iter()
            .all(|behind| behind.server().metric(CONTACT_AGE) > 5.0)
    );
    // This one is then pushed back to the hub that is behind it.
    let snapshots = hubs[0].server().metric("grantd_watch_snapshots_total");
    let arrival = format!(": following hub={}", followers[1].links[0].address);
    let arrivals = || followers[1].server().log().matches(&arrival).count();
    let before = arrivals();
    followers[1].links[1].cut();
    eventually("the follower to be back", || arrivals() > before);
    go_on(&load, &followers[2..]);
    assert_eq!(
        hubs[0].server().metric("grantd_watch_snapshots_total"),
        snapshots
    );
    hubs[0].links[0].point_at(&database);
    mend(&followers, &hubs, &load);
    go_on(&load, hubs.iter().chain(&followers));

    // A commit may land while its answer is held up.
    hubs[1].links[0].stall();
    go_on(&load, &hubs[..1]);
    hubs[1].links[0].cut();
    hubs[1].links[0].point_at(&database);
    go_on(&load, hubs.iter().chain(&followers));

    followers
        .iter()
        .flat_map(|follower| &follower.links)
        .for_each(Link::cut);
    hubs.iter_mut().for_each(|hub| hub.kill(&load));
    followers[0].kill(&load);
    followers[0].start(&load);
    followers
        .iter()
        .for_each(|follower| load.wait_for_answer(&follower.server().address, 2));
    hubs.iter_mut().for_each(|hub| hub.start(&load));
    mend(&followers, &hubs, &load);
    go_on(&load, hubs.iter().chain(&followers));

    let last = load.stop_writing();
    // A hub that starts now has only what PostgreSQL has.
    let mut witness = Node::hub(&database, &seed);
    witness.start(&load);
    assert_eq!(orgs(witness.server())[0].revision, last);
    for node in hubs.iter().chain(&followers).chain([&witness]) {
        load.wait_for_answer(&node.server().address, last);
        assert_eq!(state(node.server()), state(witness.server()));
    }
    load.judge();
}
