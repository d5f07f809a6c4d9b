//! The subject, action, resource and context of a request.

use serde::{Deserialize, Serialize};
use serde_json::value::RawValue;

use super::json::{self, Member};
use crate::proto::wire::{self, Fault};

/// What a search looks for.
#[derive(Clone, Copy, PartialEq, Eq, Serialize)]
pub enum Sought {
    Subject,
    Resource,
    Action,
}

/// Any of them may be left to a batch's defaults.
pub struct Entities {
    pub subject: Option<Entity>,
    pub action: Option<String>,
    pub resource: Option<Entity>,
    pub context: Option<Context>,
}

#[derive(Serialize)]
pub struct Entity {
    pub kind: String,
    /// Empty in the entity that a search looks for.
    pub id: String,
    /// `properties.object`, which narrows a search for fields.
    pub object: Option<String>,
    /// They are read only where the entity stands for a record.
    #[serde(skip)]
    pub properties: Option<Box<RawValue>>,
}

pub struct Context {
    activated: Vec<String>,
    min_revision: u64,
}

#[derive(Deserialize)]
struct EntitiesJson<'a> {
    #[serde(borrow)]
    subject: Member<'a>,
    action: Member<'a>,
    resource: Member<'a>,
    context: Member<'a>,
}

#[derive(Deserialize)]
struct EntityJson<'a> {
    #[serde(borrow)]
    r#type: Member<'a>,
    id: Member<'a>,
    properties: Member<'a>,
}

#[derive(Deserialize)]
struct ActionJson<'a> {
    #[serde(borrow)]
    name: Member<'a>,
    properties: Member<'a>,
}

#[derive(Deserialize)]
struct PropertiesJson<'a> {
    #[serde(borrow)]
    object: Member<'a>,
}

#[derive(Deserialize)]
struct ContextJson<'a> {
    #[serde(borrow)]
    activated: Member<'a>,
    min_revision: Member<'a>,
}

impl Entities {
    pub fn read(name: &str, value: &RawValue, sought: Option<Sought>) -> Result<Self, Fault> {
        let EntitiesJson {
            subject,
            action,
            resource,
            context,
        } = json::object(name, value)?;
        let action = action.filter(|_| sought != Some(Sought::Action));
        Ok(Self {
            subject: json::nested("subject", subject, |subject| {
                entity(subject, sought == Some(Sought::Subject))
            })?,
            action: json::nested("action", action, |action: ActionJson<'_>| {
                json::nested("properties", action.properties, |_: PropertiesJson<'_>| {
                    Ok(())
                })?;
                json::text("name", action.name)
            })?,
            resource: json::nested("resource", resource, |resource| {
                entity(resource, sought == Some(Sought::Resource))
            })?,
            context: json::nested("context", context, Context::read)?,
        })
    }

    pub fn min_revision(&self) -> u64 {
        self.context
            .as_ref()
            .map_or(0, |context| context.min_revision)
    }
}

fn entity(entity: EntityJson<'_>, is_sought: bool) -> Result<Entity, Fault> {
    let object = json::nested(
        "properties",
        entity.properties,
        |properties: PropertiesJson<'_>| {
            properties
                .object
                .filter(|_| is_sought)
                .map(|object| json::text("object", Some(object)))
                .transpose()
        },
    )?;
    Ok(Entity {
        kind: json::text("type", entity.r#type)?,
        id: if is_sought {
            String::new()
        } else {
            json::text("id", entity.id)?
        },
        object: object.flatten(),
        properties: entity.properties.map(ToOwned::to_owned),
    })
}

impl Context {
    fn read(context: ContextJson<'_>) -> Result<Self, Fault> {
        let activated: Vec<_> =
            json::optional("activated", context.activated, "a list of strings")?
                .unwrap_or_default();
        wire::activated(&activated)?;
        let min_revision = json::optional("min_revision", context.min_revision, "a whole number")?;
        Ok(Self {
            activated,
            min_revision: min_revision.unwrap_or(0),
        })
    }
}

pub fn activated(context: Option<&Context>) -> &[String] {
    context.map_or(&[], |context| &context.activated)
}
