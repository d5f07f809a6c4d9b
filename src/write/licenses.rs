//! Licences bound what a set may hold, and whom it may be assigned to.
//!
//! A write is refused for a breach that was not there before it. So a mismatch that came with an
//! import never stands in the way of taking access away.

mod checker;
mod limits;

use checker::Checker;

use super::WriteError;
use super::error::{Result, title};
use super::relations::{grantor_of, groups_around, owned_set, stored};
use crate::model::schema::{
    Granted, assignment, permission_set, profile, set_license_assign, user,
};
use crate::model::{Kind, Millis, Record};
use crate::tables::{Row, Tables};

/// Whether a change to this type could breach a licence.
pub fn are_in_play(tables: &Tables, kind: Kind) -> bool {
    let has_licenses = tables.len(Kind::UserLicense) + tables.len(Kind::PermissionSetLicense) > 0;
    // Of a set's rows, a licence limits only those for objects.
    let is_unlimited_row = kind
        .grant_type()
        .is_some_and(|grant| grant.granted != Granted::Object);
    has_licenses && !is_unlimited_row
}

/// Checks all that a change to `record` bears on.
pub fn check(before: &Tables, after: &Tables, record: &Record, now: Millis) -> Result<()> {
    let mut review = Review {
        before: Checker::new(before, now),
        after: Checker::new(after, now),
    };
    let row = stored(after, record);
    match (record.kind(), row) {
        (Kind::PermissionSetAssignment, Some(row)) => review.assignment(row),
        (Kind::User, Some(row)) => review.user(row),
        (Kind::Profile, Some(row)) => review.profile(row),
        (Kind::UserLicense | Kind::PermissionSetLicense, Some(row)) => review.license(row),
        (Kind::PermissionSetLicenseAssign, None) => {
            let column = set_license_assign::ASSIGNEE;
            after
                .target(column, record.get(column))
                .map_or(Ok(()), |user| review.user(user))
        }
        _ => grantor_of(after, record).map_or(Ok(()), |grantor| review.grantor(grantor)),
    }
}

/// Each method takes a record as it is after the change.
struct Review<'a> {
    before: Checker<'a>,
    after: Checker<'a>,
}

impl<'a> Review<'a> {
    fn earlier(&self, row: Row<'_>) -> Option<Row<'a>> {
        self.before.tables.by_id(row.kind(), &row.id())
    }

    fn assignment(&mut self, link: Row<'a>) -> Result<()> {
        let breaches = self.after.breaches(link);
        if breaches.is_empty() {
            return Ok(());
        }
        let known = self
            .earlier(link)
            .map(|link| self.before.breaches(link))
            .unwrap_or_default();
        let Some(need) = breaches.iter().find(|need| !known.contains(need)) else {
            return Ok(());
        };
        let user = link.parent(assignment::ASSIGNEE);
        let grantor = checker::grantor(link);
        let license = user
            .and_then(checker::license_of)
            .map_or_else(|| "no user licence".to_owned(), title);
        let user = user.map(title).unwrap_or_default();
        let grantor = grantor.map(holder).unwrap_or_default();
        let need = need.describe(self.after.tables);
        Err(WriteError::conflicting(format!(
            "{grantor} {need}, which {user} cannot have with {license}"
        )))
    }

    fn user(&mut self, user: Row<'a>) -> Result<()> {
        user.children(assignment::ASSIGNEE)
            .try_for_each(|link| self.assignment(link))
    }

    fn profile(&mut self, profile: Row<'a>) -> Result<()> {
        owned_set(profile).map_or(Ok(()), |set| self.grantor(set))?;
        let license = |profile: Row<'_>| profile.link(profile::USER_LICENSE);
        if self.earlier(profile).map(license) == Some(license(profile)) {
            return Ok(());
        }
        profile
            .children(user::PROFILE)
            .try_for_each(|user| self.user(user))
    }

    fn license(&mut self, license: Row<'a>) -> Result<()> {
        license
            .children(permission_set::LICENSE)
            .try_for_each(|set| self.own_license(set))?;
        if license.kind() == Kind::PermissionSetLicense {
            let mut users = license
                .children(set_license_assign::LICENSE)
                .filter_map(|link| link.parent(set_license_assign::ASSIGNEE));
            return users.try_for_each(|user| self.user(user));
        }
        license
            .children(profile::USER_LICENSE)
            .try_for_each(|profile| {
                owned_set(profile).map_or(Ok(()), |set| self.own_license(set))?;
                profile
                    .children(user::PROFILE)
                    .try_for_each(|user| self.user(user))
            })
    }

    /// A set, a muting set or a group.
    fn grantor(&mut self, grantor: Row<'a>) -> Result<()> {
        if grantor.kind() == Kind::PermissionSet {
            self.own_license(grantor)?;
            self.assignees(grantor)?;
        }
        groups_around(grantor)
            .into_iter()
            .try_for_each(|group| self.assignees(group))
    }

    fn own_license(&mut self, set: Row<'a>) -> Result<()> {
        let Some(license) = checker::tie(set) else {
            return Ok(());
        };
        let breaches = self.after.ruled_out(set, Some(license));
        let earlier = self
            .earlier(set)
            .and_then(|set| Some((set, checker::tie(set)?)));
        let known = earlier
            .map(|(set, license)| self.before.ruled_out(set, Some(license)))
            .unwrap_or_default();
        let Some(need) = breaches.iter().find(|need| !known.contains(need)) else {
            return Ok(());
        };
        let set = holder(set);
        let need = need.describe(self.after.tables);
        let license = title(license);
        Err(WriteError::conflicting(format!(
            "{set} {need}, which its {license} rules out"
        )))
    }

    /// Goes through the assignees only where the grantor now asks something new of some licence.
    fn assignees(&mut self, grantor: Row<'a>) -> Result<()> {
        let known = self
            .earlier(grantor)
            .map(|grantor| self.before.needs(grantor))
            .unwrap_or_default();
        if self.after.needs(grantor).is_subset(&known) {
            return Ok(());
        }
        let column = if grantor.kind() == Kind::PermissionSet {
            assignment::SET
        } else {
            assignment::GROUP
        };
        grantor
            .children(column)
            .try_for_each(|link| self.assignment(link))
    }
}

/// People know a profile's set by its profile.
fn holder(grantor: Row<'_>) -> String {
    let profile =
        (grantor.kind() == Kind::PermissionSet).then(|| grantor.parent(permission_set::PROFILE));
    title(profile.flatten().unwrap_or(grantor))
}
