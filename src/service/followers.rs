//! The open Watch streams, and how far each has got in each of its orgs.

use std::collections::{BTreeMap, HashMap};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use super::Service;
use super::caller::{Caller, Role};
use super::error::{Error, Result};
use crate::org::RESET_TIME;
use crate::snapshot::Mark;

/// Of a follower's name and version, in bytes.
const MAX_TEXT: usize = 255;
const PAGE_SIZE: usize = 1_000;

/// How far a follower has got in one org.
#[derive(Clone, Copy, Default)]
pub struct Progress {
    pub mark: Option<Mark>,
    /// The follower has stated the mark itself. Otherwise it is the last one sent.
    pub is_acknowledged: bool,
    pub is_refusing: bool,
}

pub struct Follower {
    pub name: String,
    pub version: String,
    pub caller: String,
    orgs: Mutex<BTreeMap<String, Progress>>,
}

/// By the id of the stream.
pub(super) type Followers = Arc<Mutex<BTreeMap<u64, Arc<Follower>>>>;

/// A stream's place in the list, which it loses when this is dropped.
pub struct Registration {
    followers: Followers,
    id: u64,
    follower: Arc<Follower>,
    will_acknowledge: bool,
}

/// One org of one follower.
pub struct FollowerStatus {
    pub follower: Arc<Follower>,
    pub org: String,
    pub progress: Progress,
    /// `None` without a copy, or with one of another history.
    pub lag: Option<u64>,
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

fn shortened(text: &str) -> String {
    text.split_at(text.floor_char_boundary(MAX_TEXT))
        .0
        .to_owned()
}

impl Registration {
    /// Says which orgs the stream covers now, with the copies that its caller brought of new ones.
    pub fn set_orgs(&self, orgs: HashMap<&str, Option<Mark>>) {
        let mut known = lock(&self.follower.orgs);
        known.retain(|name, _| orgs.contains_key(name.as_str()));
        for (name, mark) in orgs {
            let brought = Progress {
                mark,
                is_acknowledged: mark.is_some(),
                is_refusing: false,
            };
            known.entry(name.to_owned()).or_insert(brought);
        }
    }

    pub fn note_sent(&self, org: &str, mark: Mark) {
        if self.will_acknowledge {
            return;
        }
        if let Some(progress) = lock(&self.follower.orgs).get_mut(org) {
            progress.mark = Some(mark);
            progress.is_acknowledged = false;
        }
    }
}

impl Drop for Registration {
    fn drop(&mut self) {
        lock(&self.followers).remove(&self.id);
    }
}

impl Service {
    /// `id` is what the follower will acknowledge under, or 0 if it will not.
    pub fn register_follower(
        &self,
        caller: &Caller,
        id: u64,
        name: &str,
        version: &str,
    ) -> Registration {
        let follower = Arc::new(Follower {
            name: shortened(name),
            version: shortened(version),
            caller: caller.identity.name.clone(),
            orgs: Mutex::default(),
        });
        let mut followers = lock(&self.followers);
        let mut own_id = id;
        while own_id == 0 || followers.contains_key(&own_id) {
            own_id = fastrand::u64(..);
        }
        followers.insert(own_id, follower.clone());
        Registration {
            followers: self.followers.clone(),
            id: own_id,
            follower,
            will_acknowledge: own_id == id,
        }
    }

    /// Only the caller that opened a stream can speak for it, and only of the orgs that it covers.
    pub fn acknowledge(&self, caller: &Caller, id: u64, copies: &[(&str, Progress)]) -> Result<()> {
        let follower = lock(&self.followers).get(&id).cloned();
        let Some(follower) = follower.filter(|follower| follower.caller == caller.identity.name)
        else {
            return Err(Error::not_found(
                "watcher_id: no such stream is open on this server",
            ));
        };
        let mut orgs = lock(&follower.orgs);
        for (org, progress) in copies {
            if let Some(known) = orgs.get_mut(*org) {
                *known = *progress;
            }
        }
        Ok(())
    }

    /// A page of the followers of `only_org`, or of every org that the caller may read, and the next page's token.
    pub fn list_followers(
        &self,
        caller: &Caller,
        only_org: Option<&str>,
        page_token: &str,
    ) -> Result<(Vec<FollowerStatus>, Option<String>)> {
        if let Some(org) = only_org {
            caller.require(Role::Read, org)?;
        }
        let (first_id, first_org) = parse_token(page_token)
            .ok_or_else(|| Error::invalid_argument("page_token: is not one of this call's"))?;
        let mut page = Vec::new();
        for (id, follower) in lock(&self.followers).range(first_id..) {
            for (org, progress) in lock(&follower.orgs).iter() {
                let is_on_earlier_page = *id == first_id && org.as_str() < first_org;
                let is_wanted =
                    only_org.is_none_or(|only| only == org) && caller.may(Role::Read, org);
                if is_on_earlier_page || !is_wanted {
                    continue;
                }
                if page.len() == PAGE_SIZE {
                    return Ok((page, Some(format!("{id}/{org}"))));
                }
                page.push(FollowerStatus {
                    follower: follower.clone(),
                    org: org.clone(),
                    progress: *progress,
                    lag: self.lag(org, progress),
                });
            }
        }
        Ok((page, None))
    }

    fn lag(&self, org: &str, progress: &Progress) -> Option<u64> {
        let mark = progress.mark?;
        let latest = self.orgs.get(org)?.snapshot()?;
        if progress.is_refusing || latest.epoch() != mark.epoch {
            return None;
        }
        latest.revision().checked_sub(mark.revision)
    }

    /// Has followers accept this server's orgs as they are. Returns for how long.
    pub fn reset_followers(&self, caller: &Caller) -> Result<Duration> {
        // It can empty any org of a follower. Only a caller for all orgs has one by this name.
        caller.require(Role::Write, "*")?;
        self.check_is_in_service()?;
        self.orgs.reset_followers();
        caller.wrote(0, "reset the followers".into());
        Ok(RESET_TIME)
    }
}

fn parse_token(token: &str) -> Option<(u64, &str)> {
    if token.is_empty() {
        return Some((0, ""));
    }
    let (id, org) = token.split_once('/')?;
    Some((id.parse().ok()?, org))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::service::{Identity, Settings};

    fn caller(name: &str, org: Option<&str>) -> Caller {
        let orgs = org.map(|org| vec![org.to_owned()]);
        Caller::new(Arc::new(Identity::new(name, &Role::ALL, orgs)))
    }

    #[test]
    fn pages_hold_each_org_of_each_stream_once() {
        let service = Service::new(Settings::default());
        let admin = caller("admin", None);
        let names: Vec<_> = (0..700).map(|number| format!("org{number}")).collect();
        let streams = [7, 7, 0].map(|id| service.register_follower(&admin, id, "pod", "1"));
        for stream in &streams {
            stream.set_orgs(names.iter().map(|name| (name.as_str(), None)).collect());
        }
        let mut sizes = Vec::new();
        let mut token = Some(String::new());
        while let Some(this) = token {
            let (page, next) = service.list_followers(&admin, None, &this).unwrap();
            sizes.push(page.len());
            token = next;
        }
        assert_eq!(sizes, [1_000, 1_000, 100]);
    }

    #[test]
    fn a_caller_for_one_org_sees_and_changes_nothing_of_another() {
        let service = Service::new(Settings::default());
        service.set_loaded();
        let admin = caller("admin", None);
        let tenant = caller("tenant", Some("acme"));
        let stream = service.register_follower(&admin, 7, "pod", "1");
        stream.set_orgs(HashMap::from([("acme", None), ("other", None)]));
        let (page, _) = service.list_followers(&tenant, None, "").unwrap();
        assert_eq!(
            Vec::from_iter(page.iter().map(|row| row.org.as_str())),
            ["acme"]
        );
        assert!(service.list_followers(&tenant, Some("other"), "").is_err());
        assert!(
            service.acknowledge(&tenant, 7, &[]).is_err()
                && service.acknowledge(&admin, 7, &[]).is_ok()
        );
        assert!(service.reset_followers(&tenant).is_err() && !service.orgs.resets_followers());
        assert!(service.reset_followers(&admin).is_ok() && service.orgs.resets_followers());
    }
}
