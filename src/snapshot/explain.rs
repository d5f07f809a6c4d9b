//! Why may this user do this, or why not?

use super::index::{
    DATA_PERMISSIONS, EDIT_READONLY_FIELDS, GrantorId, NEVER, UserEntry, VIEW_ALL_DATA,
};
use super::rules::gates::Admits;
use super::rules::{Answer, Grant, Question};
use super::{Clock, Decision, Snapshot};
use crate::model::schema::{assignment, component, permission_set};
use crate::model::{
    FieldAccess, FieldGrant, Kind, Millis, ObjectAccess, Permission, Switches, standard,
};
use crate::tables::Row;

/// Whether a path applies now. Where several things stop it, the first of these is given.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum GrantState {
    Active,
    /// The assignment has IsRevoked true or IsActive false.
    Revoked,
    Expired,
    /// The user lacks the licence that the set is tied to, or a seat in the package that the permission is part of.
    Unlicensed,
    Muted,
    NotActivated,
    /// It would apply if the user were neither deactivated nor frozen.
    UserInactive,
}

/// One way from a user to a permission.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct GrantPath {
    pub permission: Permission<String>,
    pub state: GrantState,
    pub profile: Option<String>,
    pub group: Option<String>,
    /// Empty for what every active user holds.
    pub permission_set: String,
    /// The wider permission that implies this one.
    pub implied_by: Option<String>,
    pub muted_by: Option<String>,
    pub expires: Option<Millis>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Explanation {
    pub decision: Decision,
    /// For a field, the paths to its object come first.
    pub paths: Vec<GrantPath>,
    /// What the paths cannot say, as sentences: "did you mean", or that the user is frozen.
    pub notes: Vec<String>,
}

/// An [`Answer`] that takes no short cuts, so that the rules name every grant that could matter.
struct Thorough;

impl Answer for Thorough {
    fn nobody() -> Self {
        Self
    }

    fn and(self, other: impl FnOnce() -> Self) -> Self {
        other()
    }

    fn or(self, other: impl FnOnce() -> Self) -> Self {
        other()
    }
}

/// Whose access is explained, with what activated, and when.
struct Session<'a, S> {
    user: UserEntry<'a>,
    activated: &'a [S],
    clock: &'a Clock,
}

/// One reason for which a set gives a grant. A group keeps it only while it keeps `through` too.
struct Source<'a> {
    implied_by: Option<String>,
    through: Option<Grant<'a>>,
}

impl Snapshot {
    /// A misspelt user is compared with every username, so call it away from the serving threads.
    pub(crate) fn explain(
        &self,
        user: &str,
        permission: Permission<&str>,
        activated: &[impl AsRef<str>],
        clock: &Clock,
    ) -> Explanation {
        let question = self.question(permission);
        let mut paths = Vec::new();
        let mut notes = self.notes(user, permission, &question, activated);
        if let Ok(Some(user)) = self.index.users.find(user) {
            let session = Session {
                user,
                activated,
                clock,
            };
            question.decide(|grant| {
                let mut found = self.paths(&session, grant, named(permission, grant));
                found.sort();
                paths.extend(found);
                Thorough
            });
            fold_edit_readonly_fields(&mut paths, &question, permission);
            self.note_unlicensed_sets(&session, &paths, &mut notes);
            self.apply_gates(&session, permission, &mut paths, &mut notes);
        }
        let decision = self.check(user, permission, activated, clock);
        if !decision.allowed() {
            notes.extend(self.gap_hint(permission));
        }
        Explanation {
            decision,
            paths,
            notes,
        }
    }

    /// Says which licence each of these paths lacks.
    fn note_unlicensed_sets(
        &self,
        session: &Session<'_, impl AsRef<str>>,
        paths: &[GrantPath],
        notes: &mut Vec<String>,
    ) {
        for path in paths
            .iter()
            .filter(|path| path.state == GrantState::Unlicensed)
        {
            let sets = self.tables.named(Kind::PermissionSet, &path.permission_set);
            let id = sets.first().and_then(|set| GrantorId::of(set.handle()));
            let Some(license) = id.and_then(|id| self.index.licenses.of_set(id)) else {
                continue;
            };
            let lack = self.license_hint(license, session.clock);
            let note = format!("the set {:?} needs {lack}", path.permission_set);
            if !notes.contains(&note) {
                notes.push(note);
            }
        }
    }

    /// Adds a note for each gate that stops the user, and marks the paths that a missing licence stops.
    fn apply_gates(
        &self,
        session: &Session<'_, impl AsRef<str>>,
        asked: Permission<&str>,
        paths: &mut [GrantPath],
        notes: &mut Vec<String>,
    ) {
        let Session {
            user,
            activated,
            clock,
        } = *session;
        let holds = |grant: Grant<'_>| self.holds(&user, grant, activated, clock);
        let closed_gates = |permission: Permission<&str>| {
            let mut gates = self.gates(permission, &self.question(permission));
            gates.retain(|gate| !self.passes(gate, Some(user.slot), clock, holds));
            gates
        };
        notes.extend(
            closed_gates(asked)
                .first()
                .map(|gate| self.gate_hint(gate, asked, clock)),
        );
        for path in paths {
            let gates = closed_gates(path.permission.borrowed());
            let lacks_license = gates
                .iter()
                .any(|gate| matches!(gate.admits, Admits::Licensed(_)));
            if lacks_license && !matches!(path.state, GrantState::Revoked | GrantState::Expired) {
                path.state = GrantState::Unlicensed;
                path.muted_by = None;
            }
        }
    }

    fn paths(
        &self,
        session: &Session<'_, impl AsRef<str>>,
        grant: Grant<'_>,
        permission: Permission<String>,
    ) -> Vec<GrantPath> {
        let unhindered = if session.user.active {
            GrantState::Active
        } else {
            GrantState::UserInactive
        };
        let blank = GrantPath {
            permission,
            state: unhindered,
            profile: None,
            group: None,
            permission_set: String::new(),
            implied_by: None,
            muted_by: None,
            expires: None,
        };
        let mut paths = Vec::new();
        if self.is_free(grant) {
            paths.push(GrantPath {
                implied_by: Some("being an active user".into()),
                ..blank.clone()
            });
        }
        for row in self
            .tables
            .referrers(assignment::ASSIGNEE, session.user.handle())
        {
            let Some(grantor) = UserEntry::grantor_of(row) else {
                continue;
            };
            let expires = row.time(assignment::EXPIRATION_DATE);
            for mut path in self.paths_through(session, grantor, grant, &blank) {
                path.state = if !row.is_switched_on() {
                    GrantState::Revoked
                } else if expires.is_some_and(|expiry| session.clock.has_passed(expiry)) {
                    GrantState::Expired
                } else if path.state != GrantState::Active {
                    path.state
                } else if !self.is_usable(grantor, session.activated) {
                    GrantState::NotActivated
                } else {
                    unhindered
                };
                path.muted_by.take_if(|_| path.state != GrantState::Muted);
                paths.push(GrantPath { expires, ..path });
            }
        }
        paths
    }

    /// The paths through one set or group, each active, unlicensed or muted.
    fn paths_through(
        &self,
        session: &Session<'_, impl AsRef<str>>,
        grantor: GrantorId,
        grant: Grant<'_>,
        blank: &GrantPath,
    ) -> Vec<GrantPath> {
        let Some(assigned) = self.tables.row(grantor.handle()) else {
            return Vec::new();
        };
        let group = Some(assigned).filter(|row| row.kind() == Kind::PermissionSetGroup);
        let (members, muting): (Vec<Row<'_>>, Vec<Row<'_>>) = group
            .into_iter()
            .flat_map(|group| group.children(component::GROUP))
            .filter_map(|part| part.parent(component::SET))
            .partition(|set| set.kind() == Kind::PermissionSet);
        let through_set = |set: Row<'_>| -> Vec<GrantPath> {
            let route = self.route(session, grantor, set);
            let path = |source: Source<'_>| {
                let keeps = |route| {
                    self.gives(route, grant)
                        && source.through.is_none_or(|wider| self.gives(route, wider))
                };
                let state = match route {
                    None => GrantState::Unlicensed,
                    Some(route) if keeps(route) => GrantState::Active,
                    Some(_) => GrantState::Muted,
                };
                GrantPath {
                    state,
                    profile: set
                        .parent(permission_set::PROFILE)
                        .map(|profile| profile.full_name()),
                    group: group.map(|group| group.full_name()),
                    permission_set: set.full_name(),
                    implied_by: source.implied_by,
                    muted_by: muting.first().map(Row::full_name),
                    ..blank.clone()
                }
            };
            self.sources(set, grant).into_iter().map(path).collect()
        };
        let Some(group) = group else {
            return through_set(assigned);
        };
        let mut paths: Vec<GrantPath> = members.into_iter().flat_map(through_set).collect();
        if self.gives(grantor, grant) && paths.iter().all(|path| path.state == GrantState::Muted) {
            // Only Salesforce's aggregate can give what no member gives.
            paths.extend(group.children(permission_set::GROUP).flat_map(through_set));
        }
        paths
    }

    /// The grantor through which `set` counts for the user now: the assigned one, or a slice of it.
    /// `None` where the user lacks a licence for it.
    fn route(
        &self,
        session: &Session<'_, impl AsRef<str>>,
        assigned: GrantorId,
        set: Row<'_>,
    ) -> Option<GrantorId> {
        let licenses = &self.index.licenses;
        let mut current = Vec::new();
        licenses.resolve(assigned, NEVER, session.user.slot, |grantor, end| {
            if !session.clock.has_passed(end) {
                current.push(grantor);
            }
        });
        if current.contains(&assigned) {
            return Some(assigned);
        }
        // An aggregate mixes all the members, so it counts only with all of their licences.
        if set.link(permission_set::GROUP).is_some() {
            return None;
        }
        let license = licenses.of_set(GrantorId::of(set.handle())?);
        let slice = licenses
            .slices_of(assigned)
            .iter()
            .find(|slice| slice.license == license)?;
        current.contains(&slice.id).then_some(slice.id)
    }

    /// Every reason for which a set gives a grant.
    fn sources<'a>(&'a self, set: Row<'_>, grant: Grant<'a>) -> Vec<Source<'a>> {
        let Some(id) = GrantorId::of(set.handle()).filter(|id| self.gives(*id, grant)) else {
            return Vec::new();
        };
        let mut sources = Vec::new();
        if self.states(set, id, grant) {
            sources.push(Source {
                implied_by: None,
                through: None,
            });
        }
        for (name, wider) in self.wider_grants(grant) {
            if self.gives(id, wider) {
                sources.push(Source {
                    implied_by: Some(name),
                    through: Some(wider),
                });
            }
        }
        // What is left is the ViewAllData that ModifyAllData includes. A group that mutes only the latter keeps it.
        if sources.is_empty() && matches!(grant, Grant::UserPermission(VIEW_ALL_DATA)) {
            sources.push(Source {
                implied_by: Some(standard::MODIFY_ALL_DATA.into()),
                through: None,
            });
        }
        sources
    }

    /// Whether a set that gives a grant has a row or a flag for that very grant.
    fn states(&self, set: Row<'_>, id: GrantorId, grant: Grant<'_>) -> bool {
        match grant {
            Grant::Object(object, access) => {
                object.row(id).is_some_and(|row| row.object().0.has(access))
            }
            Grant::Field(field, flag) => field.places.iter().any(|(object, cell)| {
                let place = object.row(id).zip(*cell);
                place.is_some_and(|(row, cell)| row.field(cell).0.contains(flag))
            }),
            Grant::UserPermission(VIEW_ALL_DATA) => {
                let flags = set.text(permission_set::PERMISSIONS);
                Switches::state(flags, standard::VIEW_ALL_DATA) == Some(true)
            }
            Grant::UserPermission(_) => true,
            Grant::Entity { number, .. } => {
                number.is_some_and(|number| self.index.grantors.has_entity(id, number))
            }
        }
    }

    /// The grants that imply this one, each with its name. They come from the tables that the rules read.
    fn wider_grants<'a>(&'a self, grant: Grant<'a>) -> Vec<(String, Grant<'a>)> {
        let mut wider = Vec::new();
        match grant {
            Grant::Object(object, access) => {
                for (number, name, gives) in DATA_PERMISSIONS {
                    if (gives & object.data_access()).has(access) {
                        wider.push((name.to_owned(), Grant::UserPermission(number)));
                    }
                }
                for implication in object.derived.iter().flat_map(|rule| &rule.implications) {
                    if implication.gives.has(access)
                        && let Some(grant) = self.grant(implication.wider.borrowed())
                    {
                        wider.push((implication.wider.to_string(), grant));
                    }
                }
            }
            Grant::Field(field, FieldGrant::READ) => {
                let mut objects: Vec<_> = field.places.iter().map(|(object, _)| *object).collect();
                objects.dedup_by(|a, b| std::ptr::eq(*a, *b));
                let access = ObjectAccess::ViewAllFields;
                for object in objects {
                    wider.push((access.name().to_owned(), Grant::Object(object, access)));
                }
            }
            Grant::Entity {
                opened_by: Some(opener),
                ..
            } => {
                let mut names = standard::ENTITY_OPENERS.into_iter().map(|(_, name)| name);
                let grantors = &self.index.grantors;
                if let Some(name) =
                    names.find(|name| grantors.permission_number(name) == Some(opener))
                {
                    wider.push((name.to_owned(), Grant::UserPermission(opener)));
                }
            }
            Grant::Field(..) | Grant::Entity { .. } | Grant::UserPermission(_) => {}
        }
        wider
    }
}

/// The permission that a grant stands for, in a question about `asked`.
fn named(asked: Permission<&str>, grant: Grant<'_>) -> Permission<String> {
    let Permission::Field { object, field, .. } = asked else {
        return asked.owned();
    };
    match grant {
        Grant::Object(_, access) => Permission::Object { object, access },
        Grant::Field(_, FieldGrant::READ) => Permission::Field {
            object,
            field,
            access: FieldAccess::Read,
        },
        Grant::UserPermission(EDIT_READONLY_FIELDS) => {
            Permission::User(standard::EDIT_READONLY_FIELDS)
        }
        _ => asked,
    }
    .owned()
}

/// EditReadonlyFields and the field's Read are a way to write it only together, so neither is shown alone.
fn fold_edit_readonly_fields(
    paths: &mut Vec<GrantPath>,
    question: &Question<'_>,
    asked: Permission<&str>,
) {
    if !matches!(
        question,
        Question::Field(_, _, FieldAccess::Create | FieldAccess::Edit)
    ) {
        return;
    }
    let is_flag = |path: &GrantPath| matches!(path.permission, Permission::User(_));
    let is_read = |path: &GrantPath| {
        matches!(
            path.permission,
            Permission::Field {
                access: FieldAccess::Read,
                ..
            }
        )
    };
    let reads = paths
        .iter()
        .filter(|path| is_read(path))
        .any(|path| matches!(path.state, GrantState::Active | GrantState::UserInactive));
    if !reads || !paths.iter().any(is_flag) {
        return paths.retain(|path| !is_flag(path) && !is_read(path));
    }
    for path in paths.iter_mut().filter(|path| is_flag(path)) {
        path.permission = asked.owned();
        path.implied_by = Some(standard::EDIT_READONLY_FIELDS.into());
    }
}
