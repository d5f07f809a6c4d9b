//! Keeps the limits of a table that is lost.
//!
//! When files replace an org's records, a table may be missing or blank by accident. Everything
//! else still applies, so that no revoke waits, but whatever the lost table took away stays away.
//! The org remembers how many files held each table, and keeps that number while it keeps limits.

use std::collections::HashMap;

use super::Resolver;
use super::grants::Grants;
use super::mutes::{LOST_TABLE_HELP, MUTES_LOST, Member};
use crate::format::options::Options;
use crate::format::rows::{FileRows, InputValue, Place, Validity};
use crate::format::warnings::Topic;
use crate::model::schema::{
    GRANT_TYPES, assignment, component, group, permission_set, user, user_login,
};
use crate::model::{Kind, name};
use crate::tables::{Handle, Row, Tables};

/// The tables of which the last copy is kept whole.
pub const COPIED_KINDS: [Kind; 5] = [
    Kind::PermissionSetLicense,
    Kind::PermissionSetLicenseAssign,
    Kind::PackageLicense,
    Kind::UserPackageLicense,
    Kind::RestrictionRule,
];

const USERS_LOST: Topic = Topic::warning(
    "a table of users is missing or blank, so those who were not active users stay inactive",
    LOST_TABLE_HELP,
);
const LOGINS_LOST: Topic = Topic::warning(
    "a table of logins is missing or blank, so frozen users stay frozen",
    LOST_TABLE_HELP,
);
const ACTIVATION_LOST: Topic = Topic::warning(
    "no table of sets has HasActivationRequired any more, so session-based sets stay so",
    "export that column again, or pass --accept-lost-tables",
);
pub const LIMIT_KEPT: Topic = Topic::warning(
    "a table of assignments has lost ExpirationDate, IsActive or IsRevoked, so their last values are kept",
    "export that column again, or pass --accept-lost-tables",
);
pub const COPY_KEPT: Topic = Topic::warning(
    "a table that limits access is missing or blank, so its last records are kept",
    LOST_TABLE_HELP,
);

/// Whether the loss of a table of this type can widen access.
pub fn is_watched(kind: Kind) -> bool {
    matches!(kind, Kind::User | Kind::UserLogin)
        || kind.grant_type().is_some()
        || COPIED_KINDS.contains(&kind)
}

/// How many of the files say what the records of a type are. A blank file does not.
pub fn count_files(files: &[FileRows], kind: Kind) -> usize {
    let says = |file: &&FileRows| match kind {
        _ if file.is_base || file.is_blank => false,
        Kind::User | Kind::UserLogin if file.is_yaml => file.tables.contains(&Kind::User),
        Kind::User if file.has_header(kind) => file.has_column(user::IS_ACTIVE),
        Kind::UserLogin => file.states(kind) || file.has_header(kind),
        _ => file.tables.contains(&kind),
    };
    files.iter().filter(says).count()
}

/// The tables that the previous records came from, and that the files lack.
#[derive(Default)]
pub struct LostTables<'a> {
    previous: Option<&'a Tables>,
    /// Each type, with the number of files that used to hold it.
    lost: Vec<(Kind, usize)>,
    /// The types of which a limit has been kept.
    kept: Vec<Kind>,
    pub is_accepted: bool,
}

impl<'a> LostTables<'a> {
    pub fn find(files: &[FileRows], options: &'a Options) -> Self {
        let mut found = Self {
            is_accepted: options.accept_lost_tables,
            ..Self::default()
        };
        // Our own export has every table, and is checked against its manifest.
        let is_deliberate = found.is_accepted || files.iter().any(|file| file.is_export);
        let Some(previous) = options.previous.as_ref().filter(|_| !is_deliberate) else {
            return found;
        };
        found.previous = Some(previous);
        for &kind in Kind::ALL.iter().filter(|kind| is_watched(**kind)) {
            let before = previous.files_given(kind);
            if COPIED_KINDS.contains(&kind) {
                let is_stated = files.iter().any(|file| !file.is_blank && file.states(kind));
                if let Some(before @ 1..) = before
                    && !is_stated
                {
                    found.lost.push((kind, before));
                    found.kept.push(kind);
                }
                continue;
            }
            let mut recorded = before.unwrap_or_default();
            if before.is_none() && kind.grant_type().is_some() {
                // Rows that do not say where they came from are taken to be from one table.
                recorded = usize::from(previous.len(kind) > 0);
            }
            // However a user came to be inactive or frozen, it takes a table to undo that.
            let needed = recorded.max(usize::from(has_stopped_user(previous, kind)));
            if count_files(files, kind) < needed {
                found.lost.push((kind, recorded));
            }
        }
        found
    }

    /// The previous records, if a table of this type is lost.
    pub fn previous_if_lost(&self, kind: Kind) -> Option<&'a Tables> {
        let is_lost = self.lost.iter().any(|(lost, _)| *lost == kind);
        self.previous.filter(|_| is_lost)
    }

    /// How many files must hold a table before its limits are no longer kept.
    pub fn files_awaited(&self, kind: Kind) -> Option<usize> {
        let (_, count) = self.lost.iter().find(|(lost, _)| *lost == kind)?;
        self.kept.contains(&kind).then_some(*count)
    }
}

/// The previous assignments that expire or are switched off, by their previous user.
pub type LimitedAssignments<'a> = HashMap<Handle, Vec<Row<'a>>>;

/// Only what limits an assignment. The rest is left unstated.
fn limits_of(row: Row<'_>) -> Validity {
    Validity::new(
        row.time(assignment::EXPIRATION_DATE),
        row.fact(assignment::IS_ACTIVE)
            .filter(|is_active| !is_active),
        row.fact(assignment::IS_REVOKED)
            .filter(|is_revoked| *is_revoked),
    )
}

fn has_stopped_user(tables: &Tables, kind: Kind) -> bool {
    match kind {
        Kind::User => tables.rows(kind).any(|row| !row.flag(user::IS_ACTIVE)),
        Kind::UserLogin => tables.rows(kind).any(|row| row.flag(user_login::IS_FROZEN)),
        _ => false,
    }
}

impl<'a> Resolver<'a> {
    /// The previous records that a record may be: by its id, or else by its name.
    fn predecessors(&self, previous: &'a Tables, handle: Handle) -> Vec<Row<'a>> {
        let record = &self.records[handle];
        let by_id = record
            .id
            .as_ref()
            .and_then(|id| previous.by_id(handle.kind, id));
        match by_id {
            Some(row) => vec![row],
            None => previous.named(
                handle.kind,
                &name::with_namespace(record.namespace, record.name()),
            ),
        }
    }

    pub(super) fn keep_users_inactive(&mut self) {
        let Some(previous) = self.lost.previous_if_lost(Kind::User) else {
            return;
        };
        // Without any table, an assignee whom the lost one left out would become a user.
        let had_table = previous
            .files_given(Kind::User)
            .is_some_and(|count| count > 0);
        let keeps_out_new_users = had_table && !self.tables.contains(&Kind::User);
        if count_files(self.files, Kind::User) == 0 {
            self.lost.kept.push(Kind::User);
        }
        for handle in self.records.handles(Kind::User) {
            if self.records[handle].get(user::IS_ACTIVE).is_some() {
                continue;
            }
            let before = self.predecessors(previous, handle);
            let was_inactive = before.iter().any(|row| !row.flag(user::IS_ACTIVE));
            if was_inactive || (before.is_empty() && keeps_out_new_users) {
                self.records[handle].set(user::IS_ACTIVE, InputValue::Bool(false));
                self.warn_kept(USERS_LOST, Kind::User, handle);
            }
        }
    }

    pub(super) fn keep_users_frozen(&mut self) {
        let Some(previous) = self.lost.previous_if_lost(Kind::UserLogin) else {
            return;
        };
        for handle in self.records.handles(Kind::User) {
            let key = (Kind::UserLogin, handle, None);
            if self.records.by_links.contains_key(&key) {
                continue;
            }
            let before = self.predecessors(previous, handle);
            let mut logins = before
                .iter()
                .flat_map(|user| user.children(user_login::USER));
            if let Some(old) = logins.find(|login| login.flag(user_login::IS_FROZEN)) {
                let login = self.records.create(Kind::UserLogin, Place::default());
                if self.records.by_id(Kind::UserLogin, &old.id()).is_none() {
                    self.records.add_id(login, old.id());
                }
                self.records[login].set(user_login::USER, InputValue::Record(handle));
                self.records[login].set(user_login::IS_FROZEN, InputValue::Bool(true));
                self.warn_kept(LOGINS_LOST, Kind::UserLogin, handle);
            }
        }
    }

    /// A set may be spread over several tables, of which only one says that it needs activation.
    pub(super) fn keep_sets_session_based(&mut self) {
        let Some(previous) = self.lost.previous else {
            return;
        };
        let column = permission_set::HAS_ACTIVATION_REQUIRED;
        for handle in self.records.handles(Kind::PermissionSet) {
            let set = &self.records[handle];
            let is_stated = set.contents().whole.is_some()
                || set.get(column).is_some()
                || set.get(permission_set::TYPE).is_some();
            if !is_stated
                && self
                    .predecessors(previous, handle)
                    .iter()
                    .any(|old| old.flag(column))
            {
                self.records[handle].set(column, InputValue::Bool(true));
                self.warn_kept(ACTIVATION_LOST, Kind::PermissionSet, handle);
            }
        }
    }

    pub(super) fn limited_assignments(&self) -> LimitedAssignments<'a> {
        let mut limited = LimitedAssignments::new();
        let Some(previous) = self.lost.previous else {
            return limited;
        };
        for row in previous.rows(Kind::PermissionSetAssignment) {
            if limits_of(row) != Validity::default()
                && let Some(user) = row.link(assignment::ASSIGNEE)
            {
                limited.entry(user).or_default().push(row);
            }
        }
        limited
    }

    /// What limited a user's assignment of a set or group in the previous records.
    pub(super) fn previous_limits(
        &self,
        limited: &LimitedAssignments<'a>,
        user: Handle,
        target: Handle,
    ) -> Option<Validity> {
        let previous = self.lost.previous.filter(|_| !limited.is_empty())?;
        let column = match target.kind {
            Kind::PermissionSetGroup => assignment::GROUP,
            _ => assignment::SET,
        };
        for old_user in self.predecessors(previous, user) {
            for row in limited.get(&old_user.handle()).into_iter().flatten() {
                let old_targets = self.predecessors(previous, target);
                if old_targets
                    .iter()
                    .any(|old| row.link(column) == Some(old.handle()))
                {
                    return Some(limits_of(*row));
                }
            }
        }
        None
    }

    /// Closes a group whose muting set has lost rows along with a table, or that is closed for it.
    pub(super) fn keep_group_closed(
        &mut self,
        handle: Handle,
        members: &[Member],
        grants: &Grants,
    ) {
        let Some(muting_set) = members
            .iter()
            .map(|member| member.set)
            .find(|set| set.kind == Kind::MutingPermissionSet)
            .filter(|set| self.records[*set].contents().whole.is_none())
        else {
            return;
        };
        for grant_type in GRANT_TYPES {
            let kind = grant_type.kind();
            let Some(previous) = self.lost.previous_if_lost(kind) else {
                continue;
            };
            let mut was_closed = false;
            let mut mutes_before = 0;
            for old in self.predecessors(previous, handle) {
                was_closed |= old.flag(group::IS_MUTING_LOST);
                for part in old.children(component::GROUP) {
                    if let Some(set) = part.parent(component::SET)
                        && set.kind() == Kind::MutingPermissionSet
                    {
                        mutes_before += set.children(grant_type.parent).count();
                    }
                }
            }
            if was_closed || grants.count_targets(self, kind, muting_set) < mutes_before {
                self.lost.kept.push(kind);
                if !self.records[handle].flag(group::IS_MUTING_LOST) {
                    let place = self.records[handle].place;
                    self.lose_muting(MUTES_LOST, handle, place, &format!("needs {kind}"));
                }
            }
        }
    }

    fn warn_kept(&mut self, topic: Topic, kind: Kind, record: Handle) {
        if !self.lost.kept.contains(&kind) {
            self.lost.kept.push(kind);
        }
        self.warn(topic, self.records[record].place, |records| {
            records.label(record)
        });
    }
}
