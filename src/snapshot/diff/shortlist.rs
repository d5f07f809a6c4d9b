//! Finds which of many grantors are worth asking about an object, without visiting the others.
//!
//! A report that asked every set about every object would take quadratic time on an org with thousands of both.

use std::borrow::Cow;

use crate::model::ObjectAccess;
use crate::snapshot::Snapshot;
use crate::snapshot::index::{EDIT_READONLY_FIELDS, GrantorId, ObjectIndex};
use crate::snapshot::rules::Grant;
use crate::tables::Handle;

/// Up to this many grantors, asking them all is quicker than choosing among them.
const FEW: usize = 32;

pub struct Shortlist {
    /// Sorted, unless they are few.
    grantors: Vec<GrantorId>,
    /// Those that can give something on an object without a row for it.
    far_reaching: Vec<GrantorId>,
}

impl Shortlist {
    pub(in crate::snapshot) fn new(snapshot: &Snapshot, mut grantors: Vec<GrantorId>) -> Self {
        let mut far_reaching = Vec::new();
        if grantors.len() > FEW {
            grantors.sort_unstable();
            far_reaching.extend(
                grantors
                    .iter()
                    .filter(|id| snapshot.reaches_every_object(**id)),
            );
        }
        Self {
            grantors,
            far_reaching,
        }
    }

    pub(in crate::snapshot) fn all(&self) -> &[GrantorId] {
        &self.grantors
    }

    /// Includes every grantor that gives anything on these objects or their fields.
    pub(in crate::snapshot) fn for_objects<'o>(
        &self,
        objects: impl IntoIterator<Item = &'o ObjectIndex>,
    ) -> Cow<'_, [GrantorId]> {
        if self.grantors.len() <= FEW {
            return self.all().into();
        }
        let mut found = self.far_reaching.clone();
        for object in objects {
            // Access to an object without object permissions comes from other objects, or from user permissions.
            if object.derived.is_some() || object.rows().len() >= self.grantors.len() {
                return self.all().into();
            }
            let with_rows = object.rows().grantors();
            found.extend(with_rows.filter(|id| self.grantors.binary_search(id).is_ok()));
        }
        found.sort_unstable();
        found.dedup();
        found.into()
    }

    /// Includes every grantor that gives this.
    pub(in crate::snapshot) fn for_grant(&self, grant: Grant<'_>) -> Cow<'_, [GrantorId]> {
        match grant {
            Grant::Object(object, _) => self.for_objects([object]),
            Grant::Field(field, _) => {
                self.for_objects(field.places.iter().map(|(object, _)| *object))
            }
            _ => self.all().into(),
        }
    }
}

impl Snapshot {
    pub(crate) fn shortlist(&self, grantors: impl IntoIterator<Item = Handle>) -> Shortlist {
        Shortlist::new(
            self,
            grantors.into_iter().filter_map(GrantorId::of).collect(),
        )
    }

    pub(super) fn reaches_every_object(&self, grantor: GrantorId) -> bool {
        let grantors = &self.index.grantors;
        !grantors.on_every_object(grantor).is_empty()
            || grantors.has_permission(grantor, EDIT_READONLY_FIELDS)
    }

    /// Those of the shortlist that give this access. `None` where every user has it without any grantor.
    pub(crate) fn givers_among(
        &self,
        shortlist: &Shortlist,
        object: &str,
        access: ObjectAccess,
    ) -> Option<Vec<Handle>> {
        let Some(object) = self.index.objects.get(object) else {
            return Some(Vec::new());
        };
        let grant = Grant::Object(object, access);
        if self.is_free(grant) {
            return None;
        }
        let candidates = shortlist.for_grant(grant);
        let givers = candidates.iter().filter(|id| self.gives(**id, grant));
        Some(givers.map(|id| id.handle()).collect())
    }
}
