//! Logins and group components. Both can limit access, so a doubtful one is not simply left out.

use super::Resolver;
use super::mutes::MUTING_LOST;
use super::records::Record;
use crate::format::error::Result;
use crate::format::rows::{InputValue, RowRef};
use crate::format::warnings::Topic;
use crate::model::Kind;
use crate::model::schema::{component, user_login};
use crate::tables::Handle;

const ABSENT_MEMBER: Topic = Topic::warning(
    "a group's member is not in the input, so it gives nothing",
    "add the set; those that Salesforce supplies (force__) are usually absent",
);
const ABSENT_GROUP: Topic = Topic::warning(
    "a component's group is not in the input, so it is left out",
    "add the group",
);
const OWNED_MEMBER: Topic = Topic::warning(
    "a group's member belongs to a profile or to another group, so it gives nothing",
    "list ordinary permission sets as members",
);
const ABSENT_USER: Topic = Topic::warning(
    "a frozen user is not in the input",
    "export the users again, or correct the name",
);

/// Which of the two ways to identify a user are missing.
#[derive(Clone, Copy, Default)]
struct Missing {
    id: bool,
    name: bool,
}

impl Missing {
    fn of(user: &Record<'_>) -> Self {
        Self {
            id: user.id.is_none(),
            name: user.name().is_empty(),
        }
    }
}

impl<'a> Resolver<'a> {
    pub(super) fn define_logins(&mut self) -> Result<()> {
        let mut in_any_user = Missing::default();
        for (_, user) in self.records.live(Kind::User) {
            in_any_user.id |= Missing::of(user).id;
            in_any_user.name |= Missing::of(user).name;
        }
        for row in self.rows(Kind::UserLogin) {
            let mention = row.link(user_login::USER);
            let user = mention.and_then(|mention| self.record_of(mention));
            let is_frozen = row.get(user_login::IS_FROZEN) == Some(InputValue::Bool(true));
            if is_frozen && !row.file.is_base {
                if mention.is_none_or(|mention| self.may_be_another_user(mention, in_any_user)) {
                    let cause = format!(
                        "cannot tell which user the frozen login {} belongs to",
                        row.label()
                    );
                    let help = "export the login's UserId unchanged, and give the users both Id and Username";
                    return Err(row.error(cause, help));
                }
                if user.is_none() {
                    self.warn_absent(ABSENT_USER, row.place(), mention);
                }
            }
            if let Some(user) = user {
                self.link(row, user, None);
            }
        }
        Ok(())
    }

    /// A user who is known only by id may be the same as one who is known only by name. Freezing
    /// the first would then leave the second active.
    fn may_be_another_user(&mut self, mention: RowRef<'a>, in_any_user: Missing) -> bool {
        let missing = match self.record_of(mention) {
            Some(_) if self.tables.contains(&Kind::User) => return false,
            Some(user) => Missing::of(&self.records[user]),
            None if mention.has_damaged_id(Kind::User) => return true,
            None => Missing {
                id: mention.id().is_empty(),
                name: mention.name().is_empty(),
            },
        };
        (missing.name && in_any_user.id)
            || (missing.id && in_any_user.name)
            || self.candidates(mention).len() > 1
    }

    pub(super) fn define_components(&mut self) -> Result<()> {
        for row in self.rows(Kind::PermissionSetGroupComponent) {
            self.define_component(row)?;
        }
        Ok(())
    }

    fn define_component(&mut self, row: RowRef<'a>) -> Result<()> {
        let group_row = row.link(component::GROUP);
        let set_row = row.link(component::SET);
        let set =
            set_row.and_then(|set| self.record_of(set).or_else(|| self.only_ordinary_set(set)));
        let may_mute = match set {
            Some(set) => set.kind == Kind::MutingPermissionSet,
            None => set_row.is_none_or(|set| self.could_be_muting(set)),
        };
        let group = group_row.and_then(|group| self.record_of(group));
        let (Some(group_row), Some(group)) = (group_row, group) else {
            if may_mute && group_row.is_none_or(|group| self.candidates(group).len() > 1) {
                let cause = "cannot tell which group this component mutes".into();
                return Err(row.error(cause, "export PermissionSetGroupId and PermissionSetId"));
            }
            self.warn_absent(ABSENT_GROUP, row.place(), group_row);
            return Ok(());
        };
        if !self.rows_count(group_row, group) {
            return Ok(());
        }
        self.records[group].is_touched |= !row.file.is_base;
        match set {
            Some(set) if self.records.owner_of(set).is_some() => {
                self.warn(OWNED_MEMBER, row.place(), |records| records.label(set));
            }
            Some(set) => self.link(row, group, Some(set)),
            None if may_mute => {
                let why = match set_row {
                    Some(set) => format!("lacks {}", set.label()),
                    None => "has a blank component".into(),
                };
                self.lose_muting(MUTING_LOST, group, row.place(), &why);
            }
            None => self.warn_absent(ABSENT_MEMBER, row.place(), set_row),
        }
        Ok(())
    }

    /// Defines the record whose natural key is `first` and `second`.
    fn link(&mut self, row: RowRef<'a>, first: Handle, second: Option<Handle>) {
        let kind = row.kind();
        let known = self.records.by_links.get(&(kind, first, second)).copied();
        let handle = known.unwrap_or_else(|| self.records.create(kind, row.place()));
        self.records.by_links.insert((kind, first, second), handle);
        self.apply_unnamed(row, handle);
        for (column, target) in kind.natural_key().zip([first].into_iter().chain(second)) {
            self.records[handle].set(column, InputValue::Record(target));
        }
    }

    /// A member cannot be an aggregate, so of the sets with its name only an ordinary one fits.
    fn only_ordinary_set(&mut self, mention: RowRef<'a>) -> Option<Handle> {
        let mut sets = self.candidates(mention);
        sets.retain(|set| self.records.owner_of(*set).is_none() && !self.records[*set].is_dropped);
        match sets.as_slice() {
            [set] => Some(*set),
            _ => None,
        }
    }

    fn could_be_muting(&mut self, mention: RowRef<'a>) -> bool {
        let has_other_id = mention
            .parsed_id()
            .is_some_and(|id| !id.has_prefix(Kind::PermissionSet.prefix()));
        mention.kind() == Kind::MutingPermissionSet
            || (mention.role().open_targets().is_some() && has_other_id)
            || self
                .candidates(mention)
                .iter()
                .any(|set| set.kind == Kind::MutingPermissionSet)
    }
}
