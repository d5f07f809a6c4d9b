//! Puts typed permissions into the org's spelling, and catches typing errors before they become records.

use anyhow::{Result, bail};
use serde_json::Value as Json;

use super::{Intent, rows};
use crate::cli::remote::{Remote, literal, operation};
use crate::cli::subject::{self, Subject};
use crate::model::schema::{TAB, setup_entity};
use crate::model::{FieldAccess, Id, Kind, Permission, name, standard};
use crate::proto::v1::Operation;
use crate::proto::v1::operation::Kind::Create;

#[derive(Default)]
pub struct Names {
    /// Setup entities go by their ids alone, and tabs by their names.
    pub permissions: Vec<Permission<String>>,
    /// For setup entities that are new.
    pub creations: Vec<Operation>,
    pub notes: Vec<String>,
    entities: Vec<(Permission<String>, String)>,
}

pub fn resolve(remote: &Remote, typed: &[Permission<String>], intent: Intent) -> Result<Names> {
    let mut names = Names::default();
    for permission in typed {
        if matches!(intent, Intent::Grant { new: false }) {
            refuse_other_kind(remote, permission.borrowed())?;
        }
        let resolved = names.resolve(remote, permission.borrowed(), intent)?;
        names.permissions.push(resolved);
    }
    names.notes.dedup();
    Ok(names)
}

/// The two permissions that need no record come first, so that they keep their standard spelling.
fn known_names(remote: &Remote, kind: Kind, filter: &str) -> Result<Vec<String>> {
    let standard = [standard::MODIFY_ALL_DATA, standard::VIEW_ALL_DATA].map(str::to_owned);
    let standard = standard
        .into_iter()
        .filter(|_| kind == Kind::UserPermission);
    Ok(standard
        .chain(remote.named(kind, filter)?.into_iter().map(|one| one.name))
        .collect())
}

/// Any word can be a new user permission and any two a setup entity, so a word left out or added would pass for one.
fn refuse_other_kind(remote: &Remote, permission: Permission<&str>) -> Result<()> {
    let spelling = |kind, wanted: &str| -> Result<Option<String>> {
        Ok(known_names(remote, kind, "")?
            .into_iter()
            .find(|known| name::same(known, wanted)))
    };
    let meant = match permission {
        Permission::User(wanted) if spelling(Kind::UserPermission, wanted)?.is_none() => {
            let object =
                spelling(Kind::EntityDefinition, wanted)?.map(|object| format!("read {object}"));
            object.or(spelling(Kind::CustomPermission, wanted)?
                .map(|custom| format!("CustomPermission {custom}")))
        }
        Permission::SetupEntity { entity_type, name }
            if Kind::of_setup_entity(entity_type) == Kind::SetupEntity =>
        {
            let list = spelling(Kind::UserPermission, entity_type)?
                .map(|first| format!("{first},{}", name.replace(' ', ",")));
            list.or(spelling(
                Kind::UserPermission,
                &format!("{entity_type}{}", name.replace(' ', "")),
            )?)
        }
        _ => None,
    };
    match meant {
        Some(meant) => {
            bail!(
                "no record names {:?}: did you mean {meant:?}?\n  help: if it is new, pass --new",
                permission.to_string()
            )
        }
        None => Ok(()),
    }
}

impl Names {
    /// As people know it.
    pub fn spell(&self, permission: &Permission<String>) -> String {
        self.entities
            .iter()
            .find(|(by_id, _)| by_id == permission)
            .map_or_else(|| permission.to_string(), |(_, name)| name.clone())
    }

    fn resolve(
        &mut self,
        remote: &Remote,
        permission: Permission<&str>,
        intent: Intent,
    ) -> Result<Permission<String>> {
        let mut spelled = |kind, filter: &str, noun, wanted: &str| -> Result<String> {
            let known = known_names(remote, kind, filter)?;
            match known.iter().find(|known| name::same(known, wanted)) {
                Some(known) => Ok(known.clone()),
                None => self
                    .admit(noun, wanted, known.iter(), intent)
                    .map(|()| wanted.to_owned()),
            }
        };
        Ok(match permission {
            Permission::User(wanted) => {
                // The column's name is a likely slip, and no permission starts like it.
                let wanted = wanted
                    .strip_prefix("Permissions")
                    .filter(|rest| !rest.is_empty())
                    .unwrap_or(wanted);
                Permission::User(spelled(
                    Kind::UserPermission,
                    "",
                    "user permission",
                    wanted,
                )?)
            }
            Permission::Object { object, access } => Permission::Object {
                object: spelled(Kind::EntityDefinition, "", "object", object)?,
                access,
            },
            Permission::Field {
                object,
                field,
                access,
            } => {
                let object = spelled(Kind::EntityDefinition, "", "object", object)?;
                let of_object = format!("WHERE SobjectType = {}", literal(&object));
                let mut full_name =
                    format!("{object}.{}", standard::canonical_field(&object, field));
                if let Some(former) = standard::former_spelling(&object, field) {
                    let former = format!("{object}.{former}");
                    let stored = known_names(remote, Kind::EntityParticle, &of_object)?;
                    if stored.iter().any(|known| name::same(known, &former)) {
                        full_name = former;
                    }
                }
                let full_name = spelled(Kind::EntityParticle, &of_object, "field", &full_name)?;
                let field = full_name
                    .split_once('.')
                    .map_or(field, |(_, field)| field)
                    .to_owned();
                // One flag gives both Create and Edit.
                Permission::Field {
                    object,
                    field,
                    access: if access == FieldAccess::Read {
                        access
                    } else {
                        FieldAccess::Edit
                    },
                }
            }
            Permission::SetupEntity { entity_type, name } => {
                let entity = self.entity(remote, entity_type, name, intent)?;
                let by_id = rows::entity(&entity.id.to_string());
                self.entities.push((by_id.clone(), permission.to_string()));
                if entity_type != TAB {
                    return Ok(by_id);
                }
                // A set may hold the tab as a plain setup entity too, and then that must go as well.
                if intent == Intent::Revoke {
                    self.permissions.push(by_id);
                }
                rows::tab(&entity.name)
            }
        })
    }

    fn entity(
        &mut self,
        remote: &Remote,
        entity_type: &str,
        wanted: &str,
        intent: Intent,
    ) -> Result<Subject> {
        let kind = Kind::of_setup_entity(entity_type);
        let mut known = remote.named(
            Kind::SetupEntity,
            &format!("WHERE Type = {}", literal(entity_type)),
        )?;
        if kind != Kind::SetupEntity {
            known.extend(remote.named(kind, "")?);
        }
        if !subject::matching(&known, wanted).is_empty() {
            return subject::find(&known, wanted, entity_type);
        }
        self.admit(
            entity_type,
            wanted,
            known.iter().map(|entity| &entity.name),
            intent,
        )?;
        let id = Id::from_entropy(kind, fastrand::u128(..));
        let (key, (first, bare)) = match kind.namespace_column() {
            Some(column) => (column, name::split_namespace(wanted)),
            None => (setup_entity::TYPE, (entity_type, wanted)),
        };
        let values = [
            (Some(kind.id_column()), &*id.to_string()),
            (Some(key), first),
            (kind.name_column(), bare),
        ]
        .map(|(column, value)| column.map(|column| (column.name, Json::from(value))));
        self.creations.push(operation(
            Create,
            kind,
            values.into_iter().flatten().collect(),
        ));
        Ok(Subject {
            kind,
            id,
            name: wanted.to_owned(),
            label: String::new(),
        })
    }

    /// Lets a name pass that no record has, unless it looks like a slip.
    fn admit<'a>(
        &mut self,
        noun: &str,
        wanted: &str,
        known: impl Iterator<Item = &'a String>,
        intent: Intent,
    ) -> Result<()> {
        let unknown = format!("no record names the {noun} {wanted:?}");
        match (name::nearest(wanted, known), intent) {
            (Some(nearest), Intent::Revoke) => bail!("{unknown}: did you mean {nearest:?}?"),
            (None, Intent::Revoke) => bail!(unknown),
            (Some(nearest), Intent::Grant { new: false }) => {
                bail!("{unknown}: did you mean {nearest:?}?\n  help: if it is new, pass --new")
            }
            (_, Intent::Grant { .. }) => self
                .notes
                .push(format!("the {noun} {wanted:?} is new to this org")),
        }
        Ok(())
    }
}
