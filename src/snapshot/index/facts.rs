//! What the records and the built-in tables say about one field.

use crate::model::schema::entity_particle;
use crate::model::standard::{self, FieldFacts};
use crate::tables::Row;

/// [`FieldFacts`] as far as anything states them.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct StatedFacts {
    permissionable: Option<bool>,
    createable: Option<bool>,
    updateable: Option<bool>,
}

impl StatedFacts {
    /// A field's own record overrides the built-in table, where the org has that.
    pub fn of(object: &str, field: &str, particle: Option<Row<'_>>, has_built_ins: bool) -> Self {
        let stated = |column| particle.and_then(|particle| particle.fact(column));
        let own = Self {
            permissionable: stated(entity_particle::IS_PERMISSIONABLE),
            createable: stated(entity_particle::IS_CREATABLE),
            updateable: stated(entity_particle::IS_UPDATABLE),
        };
        own.or(standard::field_facts(object, field).filter(|_| has_built_ins))
    }

    /// Fills in what is not stated.
    pub fn or(self, defaults: Option<FieldFacts>) -> Self {
        let Some(defaults) = defaults else {
            return self;
        };
        Self {
            permissionable: self.permissionable.or(Some(defaults.permissionable)),
            createable: self.createable.or(Some(defaults.createable)),
            updateable: self.updateable.or(Some(defaults.updateable)),
        }
    }

    /// The facts of a field that follows `leader`. It takes field permissions if either does. Its own
    /// word on writing comes first, because a describe calls every address read-only and its parts writable.
    pub fn following(self, leader: Self) -> Self {
        Self {
            permissionable: self.permissionable.max(leader.permissionable),
            createable: self.createable.or(leader.createable),
            updateable: self.updateable.or(leader.updateable),
        }
    }

    /// What is not stated is as for an ordinary field.
    #[inline]
    pub fn settled(self) -> FieldFacts {
        FieldFacts {
            permissionable: self.permissionable != Some(false),
            createable: self.createable != Some(false),
            updateable: self.updateable != Some(false),
        }
    }

    pub fn bits(self) -> u8 {
        let two_bits = |fact: Option<bool>| fact.map_or(0, |fact| 2 | u8::from(fact));
        two_bits(self.permissionable)
            | two_bits(self.createable) << 2
            | two_bits(self.updateable) << 4
    }

    #[inline]
    pub fn from_bits(bits: u8) -> Self {
        let fact = |bits: u8| (bits & 2 != 0).then_some(bits & 1 != 0);
        Self {
            permissionable: fact(bits),
            createable: fact(bits >> 2),
            updateable: fact(bits >> 4),
        }
    }
}
