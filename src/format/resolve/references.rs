//! Finds the record that a row means, and gives that record what the row states.

use super::Resolver;
use super::keys::{KeyPart, key_columns};
use crate::format::rows::{InputValue, Role, RowRef};
use crate::format::warnings::Topic;
use crate::model::schema::{
    entity_access, entity_particle, group, permission_set, setup_entity, user, user_login,
};
use crate::model::{Column, Id, Kind, Type, name};
use crate::tables::Handle;

const AMBIGUOUS: Topic = Topic::warning(
    "a name fits several records, so it refers to none of them",
    "export the id beside the name, or write the name with its namespace",
);
const ABSENT_PROFILE: Topic = Topic::warning(
    "a user's profile is not in the input, so it gives nothing",
    "add the profile and its set; to match a metadata file, export Profile.Name",
);
pub const ABSENT_REQUIRED: Topic = Topic::warning(
    "a record depends on one that is not in the input, so it is left out",
    "export both tables at the same time, or correct the name",
);
const ABSENT_OPTIONAL: Topic = Topic::note(
    "a reference points at a record that is not in the input, so it is left blank",
    "export both tables at the same time, or correct the name",
);

/// The flags that limit access, each with the value that does so. Where files disagree, it wins.
const LIMITS: [(&Column, bool); 5] = [
    (user::IS_ACTIVE, false),
    (user_login::IS_FROZEN, true),
    (permission_set::HAS_ACTIVATION_REQUIRED, true),
    (group::HAS_ACTIVATION_REQUIRED, true),
    (group::IS_MUTING_LOST, true),
];

fn limits_access(column: &Column, value: InputValue<'_>) -> bool {
    LIMITS
        .iter()
        .any(|(limit, flag)| *limit == column && value == InputValue::Bool(*flag))
}

impl<'a> Resolver<'a> {
    /// The one record that a row means. Some types are created by being mentioned.
    pub(super) fn resolve(&mut self, row: RowRef<'a>) -> Option<Handle> {
        if let Some(handle) = self.resolved(row.file_index, row.number) {
            return Some(handle);
        }
        let handle = match self.candidates(row).as_slice() {
            [handle] => *handle,
            [] => self.records.create(self.kind_to_create(row)?, row.place()),
            _ => return None,
        };
        self.apply_mention(row, handle);
        Some(handle)
    }

    pub(super) fn resolve_mentions(&mut self, kind: Kind) {
        for row in self.rows(kind).filter(|row| !row.role().defines()) {
            if self.resolve(row).is_none() && self.candidates(row).len() > 1 {
                self.warn(AMBIGUOUS.about(kind), row.place(), |_| row.label());
            }
        }
    }

    /// Resolves the references in a row's natural key, so that the key can be compared.
    pub(super) fn resolve_key(&mut self, row: RowRef<'a>) {
        for column in key_columns(row.kind()) {
            if let Some(target) = row.link(column) {
                self.resolve(target);
            }
        }
    }

    /// In every record, replaces the row that a column points at with the record that it means.
    pub(super) fn resolve_column(&mut self, column: &Column) {
        if column.targets().is_empty() {
            return;
        }
        for handle in self.records.handles(column.kind) {
            let Some((file_index, number)) = self.records[handle].unresolved(column) else {
                continue;
            };
            let row = self.row(file_index, number);
            let place = self.records[handle].place;
            if let Some(target) = self.record_of(row) {
                self.records[handle].set(column, InputValue::Record(target));
            } else if column == user::PROFILE {
                self.warn_absent(ABSENT_PROFILE, place, Some(row));
            } else if column.required {
                self.records[handle].is_dropped = true;
                self.warn_absent(ABSENT_REQUIRED.about(column.kind), place, Some(row));
            } else if self.records.has_any(row.kind()) {
                self.warn_absent(ABSENT_OPTIONAL, place, Some(row));
            }
        }
    }

    /// Every record that a mention could mean.
    pub(super) fn candidates(&mut self, row: RowRef<'a>) -> Vec<Handle> {
        let own_kind = [row.kind()];
        let kinds = match row.kind() {
            Kind::SetupEntity => entity_access::ENTITY.targets(),
            _ => row.role().open_targets().unwrap_or(&own_kind),
        };
        self.resolve_key(row);
        let id = row.parsed_id();
        let mut handles = Vec::new();
        if let Some(id) = &id {
            handles.extend(
                kinds
                    .iter()
                    .filter_map(|kind| self.records.by_id(*kind, id)),
            );
            handles.retain(|handle| self.fits_key(row, *handle));
        }
        if row.kind() == Kind::SetupEntity {
            // The base may know an entity by its id alone, and a later import by its name too.
            handles.truncate(1);
        }
        if !handles.is_empty() {
            return handles;
        }
        let owner = row
            .link(permission_set::PROFILE)
            .or_else(|| row.link(permission_set::GROUP));
        if let Some(owner) = owner {
            let owner = self.resolve(owner);
            handles.extend(owner.and_then(|owner| self.records.set_of(owner)));
        } else if row.name().is_empty() && matches!(id, Some(Id::Other(_))) {
            // People put names in id columns.
            let (namespace, bare) = name::split_namespace(row.id());
            return self.by_name(row, kinds, namespace, bare);
        } else {
            handles = self.by_name(row, kinds, row.namespace(), row.name());
            if handles.is_empty() {
                handles = self.by_other_name(row, kinds);
            }
        }
        // A record that has another id is another record, whatever its name.
        handles.retain(|handle| id.is_none() || !self.records[*handle].is_claimed);
        handles
    }

    fn by_name(&self, row: RowRef<'a>, kinds: &[Kind], namespace: &str, bare: &str) -> Vec<Handle> {
        let lookup = |in_any_namespace: bool| {
            let mut handles = Vec::new();
            for &kind in kinds {
                handles.extend(if kind.namespace_column().is_none() {
                    let full_name = name::with_namespace(namespace, bare);
                    self.records.named(kind, None, &full_name)
                } else if !namespace.is_empty() {
                    self.records.named(kind, Some(namespace), bare)
                } else if in_any_namespace {
                    self.records.named(kind, None, bare)
                } else {
                    let (namespace, bare) = name::split_namespace(bare);
                    self.records.named(kind, Some(namespace), bare)
                });
            }
            handles.retain(|handle| self.fits_key(row, *handle));
            handles
        };
        let mut handles = lookup(false);
        let may_omit_namespace =
            !row.states_namespace() && row.role() != Role::Part && !bare.contains("__");
        if handles.is_empty() && may_omit_namespace && row.kind() != Kind::SetupEntity {
            handles = lookup(true);
        }
        self.drop_unmeant_aggregates(row, &mut handles);
        handles
    }

    /// The records that a mention means by a label, or by the name of a standard profile's file.
    fn by_other_name(&mut self, row: RowRef<'a>, kinds: &[Kind]) -> Vec<Handle> {
        if row.kind() == Kind::Profile {
            return self.profile_by_file_name(row.name());
        }
        // No API name has a space, so such a name in a table is a label.
        let label = match row.name() {
            "" => row.stated_label(),
            name if name.contains(' ') && !row.file.tables.is_empty() && !row.file.is_yaml => name,
            _ => return Vec::new(),
        };
        if label.is_empty() {
            return Vec::new();
        }
        let mut handles = self.by_label(kinds, label);
        self.drop_unmeant_aggregates(row, &mut handles);
        handles
    }

    fn drop_unmeant_aggregates(&self, row: RowRef<'a>, handles: &mut Vec<Handle>) {
        // A group's aggregate has the group's name, which an ordinary set may have too. Only the
        // parent of a permission row can mean either.
        let is_ordinary = |handle: &Handle| self.records.owner_of(*handle).is_none();
        let says_which = row.role().open_targets().is_none()
            || row.get(permission_set::TYPE).is_some()
            || row.get(permission_set::GROUP).is_some();
        if name::same(row.text(permission_set::TYPE), "Group") {
            handles.retain(|handle| !is_ordinary(handle));
        } else if says_which && handles.iter().any(is_ordinary) {
            handles.retain(is_ordinary);
        }
    }

    /// Whether a record agrees with the parts of its key that a mention states, such as its type.
    fn fits_key(&self, row: RowRef<'a>, handle: Handle) -> bool {
        if row.kind() != handle.kind {
            // Some types of setup entity have a record type of their own.
            let entity_type = row.text(setup_entity::TYPE);
            return entity_type.is_empty() || name::same(handle.kind.name(), entity_type);
        }
        let wanted = self.row_key(row);
        let actual = self.record_key(handle);
        wanted
            .iter()
            .zip(&actual)
            .all(|(wanted, actual)| *wanted == KeyPart::Null || wanted == actual)
    }

    /// The type of record that a mention of nothing creates. Most types need a definition.
    fn kind_to_create(&self, row: RowRef<'a>) -> Option<Kind> {
        let by_prefix = Id::salesforce(row.id()).and_then(|id| id.kind());
        let kind = row.kind();
        match kind {
            Kind::SetupEntity if row.name().is_empty() => Some(kind),
            Kind::SetupEntity => Some(Kind::of_setup_entity(entity_type(row))),
            Kind::UserLicense if by_prefix == Some(Kind::PermissionSetLicense) => by_prefix,
            Kind::UserPermission | Kind::UserLicense | Kind::PermissionSetLicense => Some(kind),
            // A restriction rule may name a user's role by id, so the user must keep it.
            Kind::UserRole => {
                let is_by_name = row.id().is_empty() && row.role() == Role::Mention;
                let has_table = self.tables.contains(&kind);
                (by_prefix == Some(kind) || (is_by_name && !has_table)).then_some(kind)
            }
            Kind::User => {
                let may_be_other_type = row.role().open_targets().is_some();
                let is_user = by_prefix == Some(kind)
                    || (!may_be_other_type && by_prefix != Some(Kind::Group));
                // Tables list real users. A queue's metadata may name those of another org.
                let is_from_a_table = !row.file.is_yaml && !row.file.tables.is_empty();
                (is_user && is_from_a_table && !self.tables.contains(&kind)).then_some(kind)
            }
            _ => {
                let is_only_a_name = |column: &Column| {
                    matches!(column.ty, Type::Picklist(_)) || column == entity_access::ENTITY
                };
                kind.referrers().any(is_only_a_name).then_some(kind)
            }
        }
    }

    /// Takes from a mention what its record does not state itself, and whatever limits access.
    pub(super) fn apply_mention(&mut self, row: RowRef<'a>, handle: Handle) {
        self.remember(row, handle);
        self.take_id(row, handle);
        self.take_name(row, handle);
        if row.role() == Role::Part {
            if self.rows_count(row, handle) {
                self.apply(row, handle);
            }
            return;
        }
        let record = &mut self.records[handle];
        for (column, value) in row.values().filter(|_| row.kind() == handle.kind) {
            let is_new = column.createable
                && !matches!(value, InputValue::Switches(_) | InputValue::Null)
                && record.get(column).is_none();
            if is_new || limits_access(column, value) {
                record.set_from(row, column, value);
            }
        }
        if handle.kind == Kind::SetupEntity {
            record.fill(setup_entity::TYPE, InputValue::Text(entity_type(row)));
        }
        // Only permission rows mention fields, so such a field takes field permissions.
        if handle.kind == Kind::EntityParticle && !row.file.is_export {
            record.set(entity_particle::IS_PERMISSIONABLE, InputValue::Bool(true));
        }
    }

    fn take_id(&mut self, row: RowRef<'a>, handle: Handle) {
        let Some(id) = row.parsed_id() else {
            return;
        };
        let record = &self.records[handle];
        if record.id.as_ref() != Some(&id) {
            // A name in an id column is no id.
            if name::same(
                row.id(),
                &name::with_namespace(record.namespace, record.name()),
            ) {
                return;
            }
            self.records.add_id(handle, id);
        }
        self.records[handle].is_claimed = true;
    }

    fn take_name(&mut self, row: RowRef<'a>, handle: Handle) {
        if !self.records[handle].name().is_empty() || row.name().is_empty() {
            return;
        }
        match (handle.kind.namespace_column(), row.namespace()) {
            (Some(_), "") => {
                let (namespace, bare) = name::split_namespace(row.name());
                self.records.rename(handle, namespace, bare);
            }
            (Some(_), namespace) => self.records.rename(handle, namespace, row.name()),
            (None, "") => self.records.rename(handle, "", row.name()),
            (None, namespace) => {
                let full_name = name::with_namespace(namespace, row.name());
                self.records.rename(handle, "", full_name);
            }
        }
    }

    /// Gives a record the columns that a definition states.
    pub(super) fn apply(&mut self, row: RowRef<'a>, handle: Handle) {
        self.remember(row, handle);
        self.records[handle].reserve_for(row);
        for (column, value) in row.values() {
            if let InputValue::Switches(switches) = value {
                for &(permission, is_on) in switches {
                    if let Some(permission) = self.resolve(row.beside(permission)) {
                        self.records[handle].set_switch(permission, is_on);
                    }
                }
                continue;
            }
            let record = &mut self.records[handle];
            let is_limited = record.is_imported(column)
                && record
                    .get(column)
                    .is_some_and(|old| limits_access(column, old));
            // `give_to` sets these two.
            let is_owner = [permission_set::PROFILE, permission_set::GROUP].contains(&column);
            if !is_limited && !is_owner {
                record.set_from(row, column, value);
            }
        }
    }

    /// Whether the permission rows or components under `row` count, or have been replaced.
    pub(super) fn rows_count(&self, row: RowRef<'_>, handle: Handle) -> bool {
        let contents = self.records[handle].contents();
        match row.role() {
            _ if row.file.is_base => !contents.voids_base_rows,
            Role::Whole => {
                contents.whole == Some((row.file_index, row.number))
                    || self.continues_profile(row, handle)
            }
            Role::Part => contents
                .whole
                .is_some_and(|(file_index, _)| self.file(file_index).folder == row.file.folder),
            Role::Row | Role::Mention | Role::OpenMention(..) => !contents.voids_table_rows,
        }
    }
}

/// The type of setup entity that a mention states, or that its id's prefix shows.
fn entity_type(row: RowRef<'_>) -> &str {
    let stated = row.text(setup_entity::TYPE);
    if !stated.is_empty() {
        return stated;
    }
    match Id::salesforce(row.id()).and_then(|id| id.kind()) {
        Some(kind) if entity_access::ENTITY.targets().contains(&kind) => kind.name(),
        _ => Kind::SetupEntity.name(),
    }
}
