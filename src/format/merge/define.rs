//! Turns the drafts that define a named record into records, merging those that mean the same one.

use foldhash::HashSet;

use super::registry::Held;
use super::{At, Org};
use crate::format::error::Result;
use crate::format::stage::{Role, Said};
use crate::format::warnings::Topic;
use crate::model::schema::{entity_access, group, permission_set, setup_entity, user, user_login};
use crate::model::{Column, Id, Kind, name};
use crate::tables::Handle;

const REPLACED: Topic = Topic {
    message: "a definition replaces an earlier one with the same name",
    help: "remove one of the two, or rename it",
};

/// The flags that limit access, each with the value that does so. Where files disagree, that value wins.
const LIMITS: [(&Column, bool); 5] = [
    (user::IS_ACTIVE, false),
    (user_login::IS_FROZEN, true),
    (permission_set::HAS_ACTIVATION_REQUIRED, true),
    (group::HAS_ACTIVATION_REQUIRED, true),
    (group::IS_MUTING_LOST, true),
];

pub fn limits(column: &Column, held: Held<'_>) -> bool {
    LIMITS
        .iter()
        .any(|(limit, value)| *limit == column && held == Held::Bool(*value))
}

fn holds_rows(kind: Kind) -> bool {
    matches!(
        kind,
        Kind::PermissionSet | Kind::MutingPermissionSet | Kind::PermissionSetGroup
    )
}

/// The names whose records all have ids, and have lost any rivals from earlier files. One more record with an id in
/// that file can neither join nor replace them, so a table of namesakes need not list them again for each row.
#[derive(Default)]
struct TakenNames(HashSet<(u32, [String; 3])>);

impl TakenNames {
    fn key(at: At<'_>) -> (u32, [String; 3]) {
        (
            at.order,
            [at.namespace(), at.name(), at.text(setup_entity::TYPE)].map(name::folded),
        )
    }

    fn has(&self, at: At<'_>) -> bool {
        !self.0.is_empty() && self.0.contains(&Self::key(at))
    }
}

impl<'a> Org<'a> {
    /// Defines every record that has a name, and resolves every reference to one.
    pub(super) fn define_records(&mut self) -> Result<()> {
        let named = || {
            Kind::ALL
                .iter()
                .copied()
                .filter(|kind| kind.name_column().is_some())
        };
        for kind in named() {
            let definitions = |org: &Self| org.drafts(kind).filter(|at| at.draft().role.defines());
            definitions(self)
                .filter(|at| at.stage.is_base)
                .for_each(|at| self.restore(at));
            self.claim_base_records(kind);
            let mut taken = TakenNames::default();
            definitions(self)
                .filter(|at| !at.stage.is_base)
                .try_for_each(|at| self.define(at, &mut taken))?;
            if kind == Kind::PermissionSet {
                self.give_profiles_their_sets();
            }
            // These go first because they tie ids to names, which other references then rely on.
            let has_both = |at: &At<'_>| {
                !at.id().is_empty() && (!at.name().is_empty() || at.facts().next().is_some())
            };
            self.drafts(kind)
                .filter(has_both)
                .for_each(|at| _ = self.resolve(at));
        }
        named().for_each(|kind| self.resolve_the_rest(kind));
        named().for_each(|kind| self.resolve_pending(kind));
        Ok(())
    }

    fn restore(&mut self, at: At<'a>) {
        let handle = self.records.create(at.draft().kind, at.place());
        self.records.add_id(handle, Id::new(at.id()));
        self.records.rename(handle, at.namespace(), at.name());
        self.apply(at, handle);
        if let Some(owner) = self.owner(at) {
            self.give_to(owner, handle);
        }
    }

    /// A base record that the import names by id must not be taken over by a namesake.
    fn claim_base_records(&mut self, kind: Kind) {
        if self.records.handles(kind).next().is_some() {
            for at in self
                .drafts(kind)
                .filter(|at| !at.stage.is_base && !at.id().is_empty())
            {
                if let Some(handle) = self.records.by_id(kind, &Id::new(at.id())) {
                    self.records[handle].is_claimed = true;
                }
            }
        }
    }

    fn define(&mut self, at: At<'a>, taken: &mut TakenNames) -> Result<()> {
        let kind = at.draft().kind;
        let id = Some(at.id()).filter(|id| !id.is_empty()).map(Id::new);
        let owner = self.owner(at);
        let goes_by_id = id.is_some() && owner.is_none();
        let namesakes = match owner {
            Some(owner) => self.records.set_of(owner).into_iter().collect(),
            None if goes_by_id && taken.has(at) => Vec::new(),
            None => self.namesakes(at),
        };
        if !goes_by_id {
            taken.0.clear();
        } else if namesakes.len() > 1
            && namesakes
                .iter()
                .all(|other| self.records[*other].is_claimed)
        {
            taken.0.insert(TakenNames::key(at));
        }
        let mut free = namesakes
            .iter()
            .filter(|other| id.is_none() || !self.records[**other].is_claimed);
        let handle = match (
            id.as_ref().and_then(|id| self.records.by_id(kind, id)),
            free.next(),
            free.next(),
        ) {
            (Some(handle), ..) => self.check_one_name(at, handle)?,
            (None, Some(handle), None) => *handle,
            (None, None, _) => self.records.create(kind, at.place()),
            (None, Some(_), Some(_)) => {
                return Err(at.error(
                    format!("two {kind} records are called {}", at.label()),
                    "give this one its Id",
                ));
            }
        };
        for rival in namesakes
            .into_iter()
            .filter(|other| *other != handle && holds_rows(kind))
        {
            // Namesakes in one table are different records, whose namespaces were not exported.
            if owner.is_some()
                || (self.records[rival].is_touched && self.records[rival].place.order != at.order)
            {
                self.warn_replaced(at, rival);
                self.records[rival].is_dropped = true;
            }
        }
        self.replace_contents(at, handle);
        if let Some(id) = id {
            self.records.add_id(handle, id);
            self.records[handle].is_claimed = true;
        }
        if !at.name().is_empty() {
            let namespace = if at.draft().states_namespace {
                at.namespace()
            } else {
                self.records[handle].namespace
            };
            self.records.rename(handle, namespace, at.name());
        }
        let entry = &mut self.records[handle];
        (entry.place, entry.is_touched, entry.is_dropped) = (at.place(), true, false);
        self.apply(at, handle);
        if let Some(owner) = owner {
            self.give_to(owner, handle);
        }
        Ok(())
    }

    fn namesakes(&self, at: At<'a>) -> Vec<Handle> {
        let mut handles = self
            .records
            .named(at.draft().kind, Some(at.namespace()), at.name());
        handles.retain(|handle| match handle.kind {
            Kind::SetupEntity => name::same(
                self.records[*handle].text(setup_entity::TYPE),
                at.text(setup_entity::TYPE),
            ),
            _ => self.records.owner_of(*handle).is_none(),
        });
        handles
    }

    /// Merging two records that only share an id would give each what the other holds.
    fn check_one_name(&self, at: At<'a>, handle: Handle) -> Result<Handle> {
        let entry = &self.records[handle];
        if !entry.is_touched
            || at.name().is_empty()
            || entry.name().is_empty()
            || name::same(entry.name(), at.name())
        {
            return Ok(handle);
        }
        let cause = format!(
            "the id {} belongs to both {} and {}",
            at.id(),
            entry.label(),
            at.label()
        );
        Err(at.error(
            cause,
            "give each record its own id, or remove the older export",
        ))
    }

    fn warn_replaced(&mut self, at: At<'a>, earlier: Handle) {
        let place = self.records[earlier].place;
        let before = crate::format::error::place(&self.stage(place.order).file, place.line);
        self.warn(REPLACED, at.place(), |_| {
            format!("{}, also in {before}", at.label())
        });
    }

    /// A whole definition and an exported one do not add up: the later decides what the record holds.
    /// A table that lists the record and nothing that it holds only lends it an id.
    fn replace_contents(&mut self, at: At<'a>, handle: Handle) {
        let is_whole = at.draft().role == Role::Whole;
        if !holds_rows(handle.kind) {
            if is_whole {
                self.records[handle].forget_values();
            }
            return;
        }
        let row_tables = match handle.kind {
            Kind::PermissionSetGroup => &[Kind::PermissionSetGroupComponent][..],
            _ => &[
                Kind::ObjectPermissions,
                Kind::FieldPermissions,
                entity_access::ID.kind,
            ],
        };
        let has_contents = row_tables.iter().any(|kind| self.tables.contains(kind))
            || at
                .facts()
                .any(|(_, said)| matches!(said, Said::Switches(_)));
        let earlier = self.records[handle].contents();
        let (was_whole, was_exported) = (earlier.whole.is_some(), earlier.is_exported);
        if (was_whole && (is_whole || has_contents)) || (is_whole && was_exported) {
            self.warn_replaced(at, handle);
        }
        let entry = &mut self.records[handle];
        if is_whole || (was_whole && has_contents) {
            entry.forget_values();
            let contents = entry.contents_mut();
            contents.whole = is_whole.then_some((at.order, at.number));
            contents.voids_base_rows = true;
            contents.voids_table_rows = is_whole && (was_exported || contents.voids_table_rows);
            contents.is_exported = !is_whole;
        } else {
            entry.contents_mut().is_exported |= has_contents;
        }
    }

    /// Whether the rows under a draft still count for its record.
    pub(super) fn rows_count(&self, at: At<'_>, handle: Handle) -> bool {
        let contents = self.records[handle].contents();
        match at.draft().role {
            _ if at.stage.is_base => !contents.voids_base_rows,
            Role::Whole => contents.whole == Some((at.order, at.number)),
            Role::Part => contents
                .whole
                .is_some_and(|(order, _)| self.stage(order).folder == at.stage.folder),
            Role::Row | Role::Mention | Role::OpenMention => !contents.voids_table_rows,
        }
    }

    /// Gives a record the columns that a definition states.
    pub(super) fn apply(&mut self, at: At<'a>, handle: Handle) {
        self.remember(at, handle);
        for (column, said) in at.facts() {
            let Some(held) = self.held(at, said, handle) else {
                continue;
            };
            let entry = &mut self.records[handle];
            let is_limited = entry.is_imported(column)
                && entry.get(column).is_some_and(|old| limits(column, old));
            let is_owned = [permission_set::PROFILE, permission_set::GROUP].contains(&column);
            if !is_limited && !is_owned {
                entry.set(column, held);
                entry.imported |= u16::from(!at.stage.is_base) << column.index;
            }
        }
    }

    /// `None` for switches, which go straight to the record.
    fn held(&mut self, at: At<'a>, said: Said, handle: Handle) -> Option<Held<'a>> {
        let Said::Switches(span) = said else {
            return Some(plain(at, said));
        };
        for (permission, is_on) in at.stage.switches(span) {
            let slot = self.resolve(at.beside(*permission))?.slot as usize;
            let switches = &mut self.records[handle].contents_mut().switches;
            switches.resize(switches.len().max(slot + 1), None);
            *switches.get_mut(slot)? = Some(*is_on);
        }
        None
    }
}

pub fn plain<'a>(at: At<'a>, said: Said) -> Held<'a> {
    match said {
        Said::Null | Said::Switches(_) => Held::Null,
        Said::Bool(flag) => Held::Bool(flag),
        Said::Text(span) => Held::Text(at.stage.text(span)),
        Said::Link(number) => Held::Pending(at.order, number),
    }
}
