//! Faults in a random order, under one rule: after a revoke is acknowledged, every replica soon denies, or says that
//! it is stale or not live.
//!
//! `FAULT_SEED=7 cargo test --test it fleet::revokes` tries another order.

use std::fs::{self, File};
use std::io::Write;
use std::path::PathBuf;
use std::process::Command;
use std::thread;
use std::time::{Duration, Instant};

use rustix::process::{Pid, kill_process};

use super::*;

/// The limit on staleness, and a little for the error of the followers' clocks. A loaded machine makes a replica
/// stale, which the rule allows, so it needs no more.
const SOON: Duration = Duration::from_millis(3_300);
/// How long each round's faults last, from the revoke on.
const ROUND: Duration = Duration::from_millis(4_500);
const ROUNDS: usize = 5;

#[derive(Clone, Copy, Debug, PartialEq)]
enum HubFault {
    LogStalls,
    LogCloses,
    KilledAfterTheWrite,
    PausedAfterTheWrite,
    StoreFileMoved,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum FollowerFault {
    LogStalls,
    LogCloses,
    LinkStalls,
    LinkGarbles,
    Paused,
    EmptyHub,
    HubOnAnOldCopy,
    CacheUnwritableThenRestart,
    CacheDamagedThenRestart,
    KilledThenRestartAlone,
}

/// A server whose log passes through a named pipe and a `cat`, which can be stopped.
struct Node {
    server: Option<Server>,
    arguments: Vec<String>,
    folder: TempDir,
}

impl Node {
    fn start(folder: TempDir, arguments: &[&str]) -> Self {
        let arguments = [arguments, &["--max-staleness", "3s"]].concat();
        let mut node = Self {
            server: None,
            arguments: arguments.into_iter().map(str::to_owned).collect(),
            folder,
        };
        node.restart();
        node
    }

    fn restart(&mut self) {
        self.server = None;
        let serve = Server::command(&self.arguments);
        let script = r#"rm -f log; mkfifo log; cat log >&2 & echo $! > reader; exec "$@" 2> log"#;
        let mut shell = Command::new("sh");
        shell
            .args(["-c", script, "sh"])
            .arg(serve.get_program())
            .args(serve.get_args());
        for (name, _) in serve.get_envs() {
            shell.env_remove(name);
        }
        self.server = Some(Server::spawn(shell.current_dir(&self.folder)));
    }

    fn server(&self) -> &Server {
        self.server.as_ref().unwrap()
    }

    fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    fn signal_log_reader(&self, signal: Signal) {
        let id = fs::read_to_string(self.path("reader"))
            .unwrap()
            .trim()
            .parse()
            .unwrap();
        kill_process(Pid::from_raw(id).unwrap(), signal).unwrap();
    }

    /// Stops the reader, and fills the pipe so that the next line cannot be written.
    fn stall_log(&self) {
        self.signal_log_reader(Signal::STOP);
        let mut pipe = File::options().write(true).open(self.path("log")).unwrap();
        thread::spawn(move || pipe.write_all(&[b'\n'; 256 << 10]));
    }

    fn close_log(&self) {
        self.signal_log_reader(Signal::KILL);
    }
}

struct Follower {
    node: Node,
    /// To the hub, and to a second address that is dead unless a fault puts a hub there.
    links: [Link; 2],
}

struct Fleet {
    hub: Node,
    followers: [Follower; 2],
    empty: Server,
    old_copy: Server,
    /// The users who have lost Sales, and when the hub acknowledged that.
    revoked: Vec<(String, Instant)>,
}

impl Follower {
    fn break_before_the_write(&mut self, fault: FollowerFault, empty: &Server, old_copy: &Server) {
        match fault {
            FollowerFault::LogStalls => self.node.stall_log(),
            FollowerFault::LogCloses => self.node.close_log(),
            FollowerFault::LinkStalls => self.links[0].stall(),
            FollowerFault::LinkGarbles => self.links[0].garble("PermissionSetAssignment"),
            FollowerFault::Paused => self.node.server().signal(Signal::STOP),
            FollowerFault::EmptyHub => {
                self.links[0].cut();
                self.links[0].point_at(&empty.address);
            }
            FollowerFault::HubOnAnOldCopy => {
                self.links[0].cut();
                self.links[1].point_at(&old_copy.address);
            }
            FollowerFault::CacheUnwritableThenRestart => {
                // A file of another length is written anew, by way of a draft.
                fs::create_dir(self.node.path("cache/draft")).unwrap();
                let file = File::options()
                    .append(true)
                    .open(self.node.path("cache/default.cache"));
                file.unwrap().write_all(&[0]).unwrap();
            }
            FollowerFault::CacheDamagedThenRestart | FollowerFault::KilledThenRestartAlone => {}
        }
        if matches!(fault, FollowerFault::LogStalls | FollowerFault::LogCloses) {
            // A lost connection makes it log.
            self.links[0].reconnect();
        }
    }

    fn break_after_the_write(&mut self, fault: FollowerFault, random: &mut fastrand::Rng) {
        match fault {
            FollowerFault::CacheDamagedThenRestart => {
                self.node.server = None;
                let path = self.node.path("cache/default.cache");
                let mut bytes = fs::read(&path).unwrap();
                let place = random.usize(..bytes.len());
                bytes[place] ^= 1 << random.u8(..8);
                fs::write(&path, bytes).unwrap();
            }
            FollowerFault::CacheUnwritableThenRestart | FollowerFault::KilledThenRestartAlone => {}
            _ => return,
        }
        self.links[0].cut();
        self.node.restart();
    }

    fn mend(&mut self, fault: FollowerFault, hub: &Server) {
        match fault {
            FollowerFault::LogStalls => self.node.signal_log_reader(Signal::CONT),
            FollowerFault::CacheUnwritableThenRestart => {
                fs::remove_dir(self.node.path("cache/draft")).unwrap()
            }
            _ => {}
        }
        for link in &self.links {
            link.cut();
        }
        self.links[0].point_at(&hub.address);
    }
}

impl Fleet {
    fn revoke(&mut self, user: &str) -> bool {
        let result = try_write(
            self.hub.server(),
            "",
            vec![assignment(user, "Sales", false)],
        );
        if result.is_ok() {
            self.revoked.push((user.to_owned(), Instant::now()));
        }
        result.is_ok()
    }

    /// The rule. A replica that has lost all its records would keep it too, so that is ruled out first.
    fn check(&self, replica: &Server) {
        let kept = ask(replica, "keeper", v1::Scope::default());
        assert_ne!(kept.ok(), Some(false), "the replica has lost its records");
        for (user, acknowledged) in &self.revoked {
            if acknowledged.elapsed() > SOON
                && ask(replica, user, v1::Scope::default()).is_ok_and(|allowed| allowed)
            {
                assert_ne!(
                    replica.get("/healthz").status,
                    200,
                    "{user} is still allowed, in silence"
                );
            }
        }
    }

    /// Being stale for good would satisfy the rule, so each replica also has to come back.
    fn wait_until_all_deny(&self) {
        let followers = self.followers.iter().map(|follower| follower.node.server());
        for replica in followers.chain([self.hub.server()]) {
            eventually("the replica to answer, and to deny", || {
                self.check(replica);
                let answer = |user: &str| ask(replica, user, v1::Scope::default()).ok();
                answer("keeper") == Some(true)
                    && self
                        .revoked
                        .iter()
                        .all(|(user, _)| answer(user) == Some(false))
            });
        }
        for follower in &self.followers {
            let cache = follower.node.path("cache/default.cache");
            eventually("a cache", || {
                fs::metadata(&cache).is_ok_and(|file| file.len() > 0)
            });
        }
    }

    fn round(
        &mut self,
        user: &str,
        hub_fault: HubFault,
        faults: [FollowerFault; 2],
        random: &mut fastrand::Rng,
    ) {
        for (follower, fault) in self.followers.iter_mut().zip(faults) {
            follower.break_before_the_write(fault, &self.empty, &self.old_copy);
        }
        let (store, elsewhere) = (self.hub.path("orgs.store"), self.hub.path("elsewhere"));
        match hub_fault {
            HubFault::LogStalls => self.hub.stall_log(),
            HubFault::LogCloses => self.hub.close_log(),
            HubFault::StoreFileMoved => {
                fs::rename(&store, &elsewhere).unwrap();
                assert!(
                    !self.revoke(user),
                    "a write to a file that the next start will not open"
                );
                fs::rename(&elsewhere, &store).unwrap();
            }
            HubFault::KilledAfterTheWrite | HubFault::PausedAfterTheWrite => {}
        }
        eventually("the revoke to be acknowledged", || self.revoke(user));
        let end = Instant::now() + ROUND;
        match hub_fault {
            HubFault::KilledAfterTheWrite => self.hub.restart(),
            HubFault::PausedAfterTheWrite => self.hub.server().signal(Signal::STOP),
            _ => {}
        }
        thread::sleep(Duration::from_millis(random.u64(..500)));
        for (follower, fault) in self.followers.iter_mut().zip(faults) {
            follower.break_after_the_write(fault, random);
        }

        loop {
            let is_last = Instant::now() > end;
            for (follower, fault) in self.followers.iter().zip(faults) {
                if fault == FollowerFault::Paused && is_last {
                    follower.node.server().signal(Signal::CONT);
                }
                if fault != FollowerFault::Paused || is_last {
                    self.check(follower.node.server());
                }
            }
            if is_last {
                break;
            }
            thread::sleep(Duration::from_millis(100));
        }

        match hub_fault {
            HubFault::LogStalls => self.hub.signal_log_reader(Signal::CONT),
            HubFault::PausedAfterTheWrite => self.hub.server().signal(Signal::CONT),
            _ => {}
        }
        for (follower, fault) in self.followers.iter_mut().zip(faults) {
            follower.mend(fault, self.hub.server());
        }
        self.wait_until_all_deny();
        self.replace_closed_logs(hub_fault, faults);
    }

    /// Only after the replicas have shown that they work without them.
    fn replace_closed_logs(&mut self, hub_fault: HubFault, faults: [FollowerFault; 2]) {
        if hub_fault == HubFault::LogCloses {
            self.hub.restart();
        }
        for (follower, fault) in self.followers.iter_mut().zip(faults) {
            if fault == FollowerFault::LogCloses {
                follower.node.restart();
            }
            follower.links[0].point_at(&self.hub.server().address);
        }
        self.wait_until_all_deny();
    }
}

#[test]
fn no_fault_loses_a_revoke_in_silence() {
    let seed = std::env::var("FAULT_SEED").map_or(1, |seed| seed.parse().unwrap());
    let mut random = fastrand::Rng::with_seed(seed);
    let users: Vec<_> = (0..=ROUNDS).map(|number| format!("u{number}")).collect();
    let holders: Vec<_> = users
        .iter()
        .map(|user| format!("{user}: {{sets: [Sales]}}"))
        .collect();
    let org = ORG.replace(
        "ben: {}",
        &format!("keeper: {{sets: [Sales]}}, {}", holders.join(", ")),
    );
    let store = TempDir::new().unwrap();
    drop(Server::from_yaml_with(
        &org,
        ["--store", text(&store.path().join("orgs.store"))],
    ));
    let copy = copy_of(&store);
    let hub = Node::start(store, &["--store", "orgs.store"]);
    let followers = [(); 2].map(|()| {
        let links = [Link::to(&hub.server().address), Link::to("")];
        let hubs = format!("{},{}", links[0].address, links[1].address);
        let node = Node::start(
            TempDir::new().unwrap(),
            &["--follow", &hubs, "--cache", "cache"],
        );
        Follower { node, links }
    });
    let (empty, _volume) = empty_hub();
    let mut fleet = Fleet {
        hub,
        followers,
        empty,
        old_copy: hub_in(&copy),
        revoked: Vec::new(),
    };
    eventually("the first revoke", || fleet.revoke(&users[ROUNDS]));
    fleet.wait_until_all_deny();

    let mut hub_faults: [HubFault; ROUNDS] = [
        HubFault::LogStalls,
        HubFault::LogCloses,
        HubFault::KilledAfterTheWrite,
        HubFault::PausedAfterTheWrite,
        HubFault::StoreFileMoved,
    ];
    let mut faults: [FollowerFault; 2 * ROUNDS] = [
        FollowerFault::LogStalls,
        FollowerFault::LogCloses,
        FollowerFault::LinkStalls,
        FollowerFault::LinkGarbles,
        FollowerFault::Paused,
        FollowerFault::EmptyHub,
        FollowerFault::HubOnAnOldCopy,
        FollowerFault::CacheUnwritableThenRestart,
        FollowerFault::CacheDamagedThenRestart,
        FollowerFault::KilledThenRestartAlone,
    ];
    random.shuffle(&mut hub_faults);
    random.shuffle(&mut faults);
    for round in 0..ROUNDS {
        let pair = [faults[2 * round], faults[2 * round + 1]];
        println!(
            "seed {seed}, round {round}: {:?} at the hub, {pair:?} at the followers",
            hub_faults[round]
        );
        fleet.round(&users[round], hub_faults[round], pair, &mut random);
    }
}
