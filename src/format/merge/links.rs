//! The records that tie two others together: logins, licence assignments and group components.

use super::mutes::MUTING_LOST;
use super::registry::{Entry, Held};
use super::{At, Org};
use crate::format::error::Result;
use crate::format::stage::{Role, Said};
use crate::format::warnings::Topic;
use crate::model::schema::{component, set_license_assign, user_login};
use crate::model::{Id, Kind};
use crate::tables::Handle;

const ABSENT_MEMBER: Topic = Topic {
    message: "a group's member is not in the input, so it gives nothing",
    help: "add the set; those that Salesforce supplies (force__) are usually absent",
};
const ABSENT_GROUP: Topic = Topic {
    message: "a component's group is not in the input, so it is left out",
    help: "add the group",
};
const OWNED_MEMBER: Topic = Topic {
    message: "a group's member belongs to a profile or to another group, so it gives nothing",
    help: "list ordinary permission sets as members",
};
const ABSENT_USER: Topic = Topic {
    message: "a frozen or licensed user is not in the input",
    help: "export the users again, or correct the name",
};

/// Which of the two ways to know a user are missing.
#[derive(Clone, Copy)]
struct Lacks {
    id: bool,
    name: bool,
}

impl Lacks {
    fn of(user: &Entry<'_>) -> Self {
        Self {
            id: user.id.is_none(),
            name: user.name().is_empty(),
        }
    }
}

impl<'a> Org<'a> {
    pub(super) fn define_links(&mut self) -> Result<()> {
        let users = || {
            self.records
                .live(Kind::User)
                .map(|(_, user)| Lacks::of(user))
        };
        let some_user_lacks = Lacks {
            id: users().any(|lacks| lacks.id),
            name: users().any(|lacks| lacks.name),
        };
        self.drafts(Kind::UserLogin)
            .try_for_each(|at| self.define_login(at, some_user_lacks))?;
        for at in self.drafts(Kind::PermissionSetLicenseAssign) {
            let [user, license] =
                [set_license_assign::ASSIGNEE, set_license_assign::LICENSE].map(|to| at.link(to));
            match [user, license].map(|reference| self.record_of(reference?)) {
                [Some(user), Some(license)] => self.link(at, user, Some(license)),
                _ => self.warn_absent(ABSENT_USER, at.place(), user),
            }
        }
        self.drafts(Kind::PermissionSetGroupComponent)
            .try_for_each(|at| self.define_component(at))
    }

    fn link(&mut self, at: At<'a>, first: Handle, second: Option<Handle>) {
        let kind = at.draft().kind;
        let known = self.records.by_links.get(&(kind, first, second)).copied();
        let handle = known.unwrap_or_else(|| self.records.create(kind, at.place()));
        self.records.by_links.insert((kind, first, second), handle);
        let id = Id::new(at.id());
        if !at.id().is_empty() && self.records.by_id(kind, &id).is_none() {
            self.records.add_id(handle, id);
        }
        self.apply(at, handle);
        self.records[handle].is_touched |= !at.stage.is_base;
        for (column, target) in kind.natural_key().zip([first].into_iter().chain(second)) {
            self.records[handle].set(column, Held::Link(target));
        }
    }

    fn define_login(&mut self, at: At<'a>, some_user_lacks: Lacks) -> Result<()> {
        let reference = at.link(user_login::USER);
        let user = reference.and_then(|reference| self.record_of(reference));
        if at.said(user_login::IS_FROZEN) == Some(Said::Bool(true)) && !at.stage.is_base {
            // A user known only by id may be one that is known only by name, who would then not be frozen.
            let is_doubtful = reference.is_none_or(|reference| {
                let lacks = match user {
                    Some(_) if self.tables.contains(&Kind::User) => return false,
                    Some(user) => Lacks::of(&self.records[user]),
                    None if reference.has_damaged_id(Kind::User) => return true,
                    None => Lacks {
                        id: reference.id().is_empty(),
                        name: reference.name().is_empty(),
                    },
                };
                (lacks.name && some_user_lacks.id)
                    || (lacks.id && some_user_lacks.name)
                    || self.candidates(reference).len() > 1
            });
            if is_doubtful {
                let cause = format!(
                    "cannot tell which user the frozen login {} belongs to",
                    at.label()
                );
                return Err(at.error(
                    cause,
                    "export the login's UserId unchanged, and give the users both Id and Username",
                ));
            }
            if user.is_none() {
                self.warn_absent(ABSENT_USER, at.place(), reference);
            }
        }
        user.into_iter().for_each(|user| self.link(at, user, None));
        Ok(())
    }

    fn define_component(&mut self, at: At<'a>) -> Result<()> {
        let (group_at, set_at) = (at.link(component::GROUP), at.link(component::SET));
        let set =
            set_at.and_then(|set| self.record_of(set).or_else(|| self.only_ordinary_set(set)));
        let may_mute = match set {
            Some(set) => set.kind == Kind::MutingPermissionSet,
            None => set_at.is_none_or(|set| self.could_be_muting(set)),
        };
        let Some((group_at, group)) =
            group_at.and_then(|group| Some((group, self.record_of(group)?)))
        else {
            if may_mute && group_at.is_none_or(|group| self.candidates(group).len() > 1) {
                let cause = "cannot tell which group this component mutes".into();
                return Err(at.error(cause, "export PermissionSetGroupId and PermissionSetId"));
            }
            self.warn_absent(ABSENT_GROUP, at.place(), group_at);
            return Ok(());
        };
        if !self.rows_count(group_at, group) {
            return Ok(());
        }
        self.records[group].is_touched |= !at.stage.is_base;
        match set {
            Some(set) if self.records.owner_of(set).is_some() => {
                self.warn(OWNED_MEMBER, at.place(), |records| records.label(set));
            }
            Some(set) => self.link(at, group, Some(set)),
            None if may_mute => {
                let why = set_at.map_or("has a blank component".into(), |set| {
                    format!("lacks {}", set.label())
                });
                self.lose_muting(MUTING_LOST, group, at.place(), &why);
            }
            None => self.warn_absent(ABSENT_MEMBER, at.place(), set_at),
        }
        Ok(())
    }

    /// A member cannot be the aggregate that shares its name.
    fn only_ordinary_set(&mut self, at: At<'a>) -> Option<Handle> {
        let mut sets = self.candidates(at);
        sets.retain(|set| self.records.owner_of(*set).is_none() && !self.records[*set].is_dropped);
        sets.pop().filter(|_| sets.is_empty())
    }

    fn could_be_muting(&mut self, at: At<'a>) -> bool {
        let has_other_id =
            !at.id().is_empty() && !Id::new(at.id()).has_prefix(Kind::PermissionSet.prefix());
        at.draft().kind == Kind::MutingPermissionSet
            || (at.draft().role == Role::OpenMention && has_other_id)
            || self
                .candidates(at)
                .iter()
                .any(|set| set.kind == Kind::MutingPermissionSet)
    }
}
