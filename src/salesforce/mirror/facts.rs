//! Which fields take field permissions, and which can be written at all, for each object that a row names.
//!
//! The facts come from EntityParticle. An object's describe costs less, but says only what the integration
//! user may see and write.

use std::collections::BTreeMap;
use std::time::Instant;

use foldhash::HashSet;
use serde::Deserialize;
use serde_json::json;

use super::Pace;
use super::rows::{Packer, Rows};
use crate::model::name;
use crate::salesforce::client::{Client, QUERIES_PER_CALL};
use crate::salesforce::error::Result;

#[derive(Default)]
pub struct Facts {
    pub are_offered: bool,
    objects: BTreeMap<String, Object>,
}

#[derive(Default)]
struct Object {
    rows: Rows,
    /// Hashes of the fields that permission rows have named. A further one is new, or was required until now.
    named: HashSet<u64>,
    /// `None` where the facts are missing or known to be old.
    due: Option<Instant>,
    /// The org refused its facts, or sent only some.
    is_incomplete: bool,
}

#[derive(Deserialize)]
#[serde(rename_all = "PascalCase")]
struct Particle {
    qualified_api_name: String,
    is_permissionable: bool,
    is_creatable: bool,
    is_updatable: bool,
}

impl Facts {
    /// Is told what each permission row names. `field` is `Object.Field`, or empty.
    pub fn note(&mut self, object: &str, field: &str) {
        if !self.objects.contains_key(object) && name::is_plain(object) {
            self.objects.insert(object.to_owned(), Object::default());
        }
        if let Some(object) = self.objects.get_mut(object)
            && object.named.insert(name::hash(field))
        {
            object.due = None;
        }
    }

    pub fn rows(&self) -> Vec<&Rows> {
        self.objects.values().map(|object| &object.rows).collect()
    }

    pub fn are_complete(&self) -> bool {
        self.are_offered && self.objects.values().all(|object| !object.is_incomplete)
    }

    pub fn next_due(&self) -> Option<Instant> {
        self.objects
            .values()
            .filter_map(|object| object.due)
            .min()
            .filter(|_| self.are_offered)
    }

    pub fn read_missing(&mut self, client: &mut Client, pace: Pace) -> Result<()> {
        while self.are_offered && self.objects.values().any(|object| object.due.is_none()) {
            self.read_oldest(client, pace)?;
        }
        Ok(())
    }

    /// Reads as many objects as one call holds. Each has its own query, because this type has no second page.
    pub fn read_oldest(&mut self, client: &mut Client, pace: Pace) -> Result<()> {
        let mut oldest: Vec<_> = self.objects.iter_mut().collect();
        oldest.sort_by_key(|(_, object)| object.due);
        oldest.truncate(QUERIES_PER_CALL);
        let query = |name: &str| {
            format!(
                "SELECT QualifiedApiName,IsPermissionable,IsCreatable,IsUpdatable FROM EntityParticle \
                 WHERE EntityDefinition.QualifiedApiName = '{name}'"
            )
        };
        let queries: Vec<_> = oldest.iter().map(|(name, _)| query(name)).collect();
        let due = pace.next_refresh();
        for ((name, object), page) in oldest
            .into_iter()
            .zip(client.short_queries::<Particle>(&queries)?)
        {
            (object.due, object.is_incomplete) =
                (Some(due), !page.as_ref().is_ok_and(|page| page.done));
            // After a refusal the old facts stay: without them a formula could count as writable.
            if let Ok(page) = page {
                object.replace(name, &page.records)?;
            }
        }
        Ok(())
    }
}

impl Object {
    fn replace(&mut self, object: &str, particles: &[Particle]) -> Result<()> {
        let mut packer = Packer::default();
        for particle in particles
            .iter()
            .filter(|particle| name::is_plain(&particle.qualified_api_name))
        {
            let field = format!("{object}.{}", particle.qualified_api_name);
            if !particle.is_permissionable {
                self.named.remove(&name::hash(&field));
            }
            let record = json!({
                "FullName": field,
                "IsPermissionable": particle.is_permissionable,
                "IsCreatable": particle.is_creatable,
                "IsUpdatable": particle.is_updatable,
            });
            packer.push_json(record.to_string().as_bytes())?;
        }
        self.rows = packer.finish()?;
        Ok(())
    }
}
