//! Finds the breaches of licences in one state of the tables, working each thing out once.

use std::cell::OnceCell;
use std::collections::{BTreeSet, HashMap};
use std::rc::Rc;

use super::limits::{self, Limits, Need};
use crate::model::schema::{
    assignment, muting_set, object_permissions, permission_set, profile, set_license,
    set_license_assign, user,
};
use crate::model::{AccessSet, Kind, Millis, Switches, name, standard};
use crate::tables::{Handle, Row, Tables};
use crate::write::rules::members;

pub struct Checker<'a> {
    pub tables: &'a Tables,
    now: Millis,
    /// The licences that rule anything out. In most orgs none does.
    limiting: OnceCell<Vec<Limits>>,
    limits: HashMap<Handle, Limits>,
    needs: HashMap<Handle, Rc<BTreeSet<Need>>>,
    ruled_out: HashMap<(Handle, Option<Handle>), Vec<Need>>,
}

/// The set or group of an assignment.
pub fn grantor(link: Row<'_>) -> Option<Row<'_>> {
    link.parent(assignment::SET)
        .or(link.parent(assignment::GROUP))
}

pub fn license_of(user: Row<'_>) -> Option<Row<'_>> {
    user.parent(user::PROFILE)?.parent(profile::USER_LICENSE)
}

/// The licence that a set is tied to.
pub fn tie(set: Row<'_>) -> Option<Row<'_>> {
    match set.parent(permission_set::PROFILE) {
        Some(profile) => profile.parent(profile::USER_LICENSE),
        None => set.parent(permission_set::LICENSE),
    }
}

fn rules_anything_out(license: Row<'_>) -> bool {
    let (permissions, objects) = limits::stated(license);
    !objects.is_empty() || permissions.contains('-')
}

impl<'a> Checker<'a> {
    pub fn new(tables: &'a Tables, now: Millis) -> Self {
        let (limits, needs, ruled_out) = Default::default();
        Self {
            tables,
            now,
            limiting: OnceCell::new(),
            limits,
            needs,
            ruled_out,
        }
    }

    /// What an assignment gives that its user's licences do not allow.
    pub fn breaches(&mut self, link: Row<'a>) -> Vec<Need> {
        let is_over = link
            .time(assignment::EXPIRATION_DATE)
            .is_some_and(|end| end <= self.now);
        let counts = link.is_switched_on() && !is_over;
        let (Some(user), Some(grantor), true) =
            (link.parent(assignment::ASSIGNEE), grantor(link), counts)
        else {
            return Vec::new();
        };
        let mut breaches = self.ruled_out(grantor, license_of(user));
        if !breaches.is_empty() {
            let extras = user
                .children(set_license_assign::ASSIGNEE)
                .filter(|link| !link.flag(set_license_assign::IS_REVOKED))
                .filter_map(|link| link.parent(set_license_assign::LICENSE));
            for extra in
                extras.filter(|extra| !name::same(extra.text(set_license::STATUS), "Disabled"))
            {
                let limits = self
                    .limits
                    .entry(extra.handle())
                    .or_insert_with(|| Limits::of(extra));
                breaches.retain(|need| !limits.names(need));
            }
        }
        breaches
    }

    /// What a set or group asks that a licence does not allow. Having no licence rules out only ties to one.
    pub fn ruled_out(&mut self, grantor: Row<'a>, license: Option<Row<'a>>) -> Vec<Need> {
        let key = (grantor.handle(), license.map(|license| license.handle()));
        if let Some(known) = self.ruled_out.get(&key) {
            return known.clone();
        }
        let mut needs = ties(grantor);
        match license.filter(|license| rules_anything_out(*license)) {
            Some(license) => {
                needs.extend(holdings(grantor, !limits::stated(license).1.is_empty()));
                let limits = self
                    .limits
                    .entry(license.handle())
                    .or_insert_with(|| Limits::of(license));
                needs.retain(|need| limits.rules_out(need));
            }
            None => needs.retain(|need| Some(need) != key.1.map(Need::License).as_ref()),
        }
        self.ruled_out
            .entry(key)
            .or_insert(needs.into_iter().collect())
            .clone()
    }

    /// What a set or group asks that some user licence does not allow.
    pub fn needs(&mut self, grantor: Row<'a>) -> Rc<BTreeSet<Need>> {
        let licenses = || {
            self.tables
                .rows(Kind::UserLicense)
                .filter(|license| rules_anything_out(*license))
        };
        let limiting = self
            .limiting
            .get_or_init(|| licenses().map(Limits::of).collect());
        Rc::clone(self.needs.entry(grantor.handle()).or_insert_with(|| {
            let mut needs = ties(grantor);
            if !limiting.is_empty() {
                let held = holdings(
                    grantor,
                    licenses().any(|license| !limits::stated(license).1.is_empty()),
                );
                needs.extend(
                    held.into_iter()
                        .filter(|need| limiting.iter().any(|limits| limits.rules_out(need))),
                );
            }
            Rc::new(needs)
        }))
    }
}

/// A set itself, or a group's members and aggregate. Then the muting sets among them.
fn sets_of(grantor: Row<'_>) -> (Vec<Row<'_>>, Vec<Row<'_>>) {
    if grantor.kind() != Kind::PermissionSetGroup {
        return (vec![grantor], Vec::new());
    }
    members(grantor)
        .chain(grantor.children(permission_set::GROUP))
        .partition(|set| set.kind() == Kind::PermissionSet)
}

fn ties(grantor: Row<'_>) -> BTreeSet<Need> {
    let licenses = sets_of(grantor)
        .0
        .into_iter()
        .filter_map(tie)
        .filter(|license| license.kind() == Kind::UserLicense);
    licenses
        .map(|license| Need::License(license.handle()))
        .collect()
}

/// The user permissions that a set or group gives and, if asked, the objects.
fn holdings(grantor: Row<'_>, with_objects: bool) -> BTreeSet<Need> {
    let (sets, mutes) = sets_of(grantor);
    let permission = |permission: &str| Need::Permission(name::folded(permission));
    let listed = |sets: &[Row<'_>], column| -> BTreeSet<Need> {
        let switches = sets
            .iter()
            .flat_map(|set| Switches::read(set.text(column)))
            .map(|(name, _)| permission(name));
        let rows = sets
            .iter()
            .filter(|_| with_objects)
            .flat_map(|set| set.children(object_permissions::PARENT));
        let objects = rows.filter(|row| row.object_access().contains(AccessSet::READ));
        switches
            .chain(
                objects.map(|row| Need::Object(name::folded(row.text(object_permissions::OBJECT)))),
            )
            .collect()
    };
    let mut held = listed(&sets, permission_set::PERMISSIONS);
    let mut muted = listed(&mutes, muting_set::PERMISSIONS);
    let modify_all = permission(standard::MODIFY_ALL_DATA);
    let view_all = permission(standard::VIEW_ALL_DATA);
    if held.contains(&modify_all) {
        held.insert(view_all.clone());
    }
    if muted.contains(&view_all) {
        muted.insert(modify_all);
    }
    &held - &muted
}
