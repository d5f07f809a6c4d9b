//! Looks up the names of one check, in steps that a batch can interleave.

use super::check::if_active;
use super::fields::Field;
use super::index::{FieldEntry, ObjectIndex, Probe, UserEntry, UserProbe};
use super::rules::{Grant, Question};
use super::{Reason, Snapshot};
use crate::model::Permission;

/// Lookups under way. One that misses, as for a name in another letter case, is made again in full.
pub struct Search<'a> {
    asked: (&'a str, Permission<&'a str>),
    user: UserProbe<'a>,
    pub object: Option<&'a ObjectIndex>,
    field: Probe<'a>,
}

impl Search<'_> {
    #[inline(always)]
    pub fn prefetch_slots(&self) {
        self.user.probe.prefetch_slots();
        self.field.prefetch_slots();
        if let Some(object) = self.object {
            object.prefetch_rows();
        }
    }

    #[inline(always)]
    pub fn prefetch_entries(&self) {
        self.user.probe.prefetch_entry();
        if matches!(self.asked.1, Permission::Field { .. }) {
            self.field.prefetch_entry();
        }
    }
}

impl Snapshot {
    #[inline(always)]
    pub(super) fn search<'a>(
        &'a self,
        user: &'a str,
        permission: Permission<&'a str>,
    ) -> Search<'a> {
        let mut search = Search {
            asked: (user, permission),
            user: self.index.users.probe(user),
            object: None,
            field: Probe::default(),
        };
        if let Permission::Object { object, .. } | Permission::Field { object, .. } = permission {
            search.object = self.index.objects.get(object);
        }
        if let (Some(object), Permission::Field { field, .. }) = (search.object, permission) {
            search.field = object.probe_field(field);
        }
        search
    }

    #[inline(always)]
    pub(super) fn user_found<'a>(&'a self, search: &Search<'a>) -> Result<UserEntry<'a>, Reason> {
        if_active(self.index.users.find_from(search.user, search.asked.0))
    }

    #[inline(always)]
    pub(super) fn question_found<'a>(&'a self, search: &Search<'a>) -> Question<'a> {
        match (search.object, search.asked.1) {
            (Some(object), Permission::Object { access, .. }) => {
                Question::Single(Grant::Object(object, access))
            }
            (Some(object), Permission::Field { field, access, .. })
                if let Some(entry) =
                    search.field.quick_value(field).and_then(FieldEntry::decode)
                    && let Some(field) = Field::alone(object, entry) =>
            {
                Question::Field(object, field, access)
            }
            (_, permission) => self.question(permission),
        }
    }
}
