//! Why may this user do this, or why not?

use super::index::{
    DATA_PERMISSIONS, EDIT_READONLY_FIELDS, GrantorId, UserEntry, VIEW_ALL_DATA, group_parts,
};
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
        let (question, mut paths) = (self.question(permission), Vec::new());
        if let Ok(Some(user)) = self.index.users.find(user) {
            question.decide(|grant| {
                let mut found =
                    self.paths(user, grant, &named(permission, grant), activated, clock);
                found.sort();
                paths.extend(found);
                Thorough
            });
        }
        fold_edit_readonly_fields(&mut paths, &question, permission);
        let decision = self.check(user, permission, activated, clock);
        Explanation {
            decision,
            paths,
            notes: self.notes(user, permission, &question, activated),
        }
    }

    fn paths(
        &self,
        user: UserEntry<'_>,
        grant: Grant<'_>,
        to: &Permission<String>,
        activated: &[impl AsRef<str>],
        clock: &Clock,
    ) -> Vec<GrantPath> {
        let blank = GrantPath {
            permission: to.clone(),
            state: if user.active {
                GrantState::Active
            } else {
                GrantState::UserInactive
            },
            profile: None,
            group: None,
            permission_set: String::new(),
            implied_by: None,
            muted_by: None,
            expires: None,
        };
        let mut paths = Vec::from_iter(self.is_free(grant).then(|| GrantPath {
            implied_by: Some("being an active user".into()),
            ..blank.clone()
        }));
        for row in self.tables.referrers(assignment::ASSIGNEE, user.handle()) {
            let Some(grantor) = UserEntry::grantor_of(row) else {
                continue;
            };
            let expires = row.time(assignment::EXPIRATION_DATE);
            for mut path in self.paths_through(grantor, grant, &blank) {
                let obstacles = [
                    (!row.is_switched_on(), GrantState::Revoked),
                    (
                        expires.is_some_and(|expiry| clock.has_passed(expiry)),
                        GrantState::Expired,
                    ),
                    (path.state == GrantState::Muted, GrantState::Muted),
                    (
                        !self.is_usable(grantor, activated),
                        GrantState::NotActivated,
                    ),
                ];
                path.state = obstacles
                    .into_iter()
                    .find(|(applies, _)| *applies)
                    .map_or(blank.state, |(_, state)| state);
                path.muted_by.take_if(|_| path.state != GrantState::Muted);
                paths.push(GrantPath { expires, ..path });
            }
        }
        paths
    }

    /// The paths through one set or group, each either muted or not.
    fn paths_through(
        &self,
        grantor: GrantorId,
        grant: Grant<'_>,
        blank: &GrantPath,
    ) -> Vec<GrantPath> {
        let Some(assigned) = self.tables.row(grantor.handle()) else {
            return Vec::new();
        };
        let group = Some(assigned).filter(|row| row.kind() == Kind::PermissionSetGroup);
        let parts = group
            .into_iter()
            .flat_map(|group| group.children(component::GROUP))
            .filter_map(|part| part.parent(component::SET));
        let (members, muting): (Vec<Row<'_>>, Vec<Row<'_>>) =
            parts.partition(|set| set.kind() == Kind::PermissionSet);
        let given = self.gives(grantor, grant);
        let through_set = |set: Row<'_>| -> Vec<GrantPath> {
            let path = |source: Source<'_>| {
                let kept = given
                    && source
                        .through
                        .is_none_or(|wider| self.gives(grantor, wider));
                GrantPath {
                    state: if kept {
                        GrantState::Active
                    } else {
                        GrantState::Muted
                    },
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
        if given && paths.iter().all(|path| path.state == GrantState::Muted) {
            // Only Salesforce's aggregate can give what no member gives.
            let aggregates = group_parts(group, true)
                .into_iter()
                .filter_map(|part| self.tables.row(part.handle()));
            let is_aggregate = |set: &Row<'_>| {
                set.kind() == Kind::PermissionSet && set.link(permission_set::GROUP).is_some()
            };
            paths.extend(aggregates.filter(is_aggregate).flat_map(through_set));
        }
        paths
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
        (path.permission, path.implied_by) =
            (asked.owned(), Some(standard::EDIT_READONLY_FIELDS.into()));
    }
}
