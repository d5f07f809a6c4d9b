//! What AuthZEN's types and actions mean in the permission model.

use super::request::Entity;
use crate::model::{FieldAccess, ObjectAccess, Permission, name, spelling, standard};
use crate::proto::wire::Fault;
use crate::sharing::RecordAction;

pub const USER: &str = "user";
/// The one action on a user permission or a setup entity.
const USE: &str = "use";
/// What most of AuthZEN's clients call Edit.
const WRITE: &str = "write";

#[derive(Clone, Copy)]
pub enum Action {
    Access(ObjectAccess),
    Use,
}

/// What the ids of a resource type are.
#[derive(Clone, Copy)]
pub enum Ids {
    Objects,
    Fields,
    UserPermissions,
    /// These types are objects too, but `read` on one of them must not pass for holding it.
    SetupEntities,
    /// Records of the object or field that the type names. With [`Action::Use`], setup entities of that type.
    Instances,
}

#[derive(Clone, Copy)]
pub struct Vocabulary<'a> {
    pub object_types: &'a [String],
    /// Whether an instance of an object is a record, whose sharing counts.
    pub checks_records: bool,
}

/// What an action on a resource asks.
#[derive(Clone, Copy)]
pub struct Asked<'a> {
    pub permission: Permission<&'a str>,
    /// The object, and what must also be allowed on the record.
    pub on_record: Option<(&'a str, RecordAction)>,
}

/// The actions that only a record has.
const RECORD_ACTIONS: [(&str, RecordAction); 2] = [
    ("transfer", RecordAction::Transfer),
    ("share", RecordAction::Share),
];

impl Vocabulary<'_> {
    pub fn ids(self, resource_type: &str) -> Ids {
        let is = |word: &str| name::same(word, resource_type);
        match resource_type {
            _ if is("object") || self.object_types.iter().any(|word| is(word)) => Ids::Objects,
            _ if is("field") => Ids::Fields,
            _ if is("permission") => Ids::UserPermissions,
            _ if spelling::ENTITY_TYPES.into_iter().any(is) => Ids::SetupEntities,
            _ => Ids::Instances,
        }
    }

    /// Those that a search for actions can give.
    pub fn action_names(self) -> impl Iterator<Item = &'static str> {
        let on_records = RECORD_ACTIONS.map(|(word, _)| word).into_iter();
        Action::names().chain(on_records.filter(move |_| self.checks_records))
    }

    pub fn asked<'r>(self, action: &str, resource: &'r Entity) -> Result<Asked<'r>, Fault> {
        let kind = resource.kind.as_str();
        let is_record = self.checks_records && matches!(self.ids(kind), Ids::Instances);
        let word = name::strip_prefix(action, "can_").unwrap_or(action);
        let own_action = RECORD_ACTIONS
            .into_iter()
            .find(|(known, _)| name::same(known, word));
        if let Some((_, action)) = own_action
            && is_record
            && !kind.contains('.')
        {
            return Ok(Asked {
                permission: Permission::Object {
                    object: kind,
                    access: action.on_object(),
                },
                on_record: Some((kind, action)),
            });
        }

        let permission = self.permission(action, resource)?;
        let on_object = match permission {
            Permission::Object { object, access } => Some((object, access)),
            Permission::Field { object, access, .. } => Some((object, access.on_object())),
            _ => None,
        };
        let on_record = match on_object.filter(|_| is_record) {
            Some((object, ObjectAccess::Read)) => Some((object, RecordAction::Read)),
            Some((object, ObjectAccess::Edit)) => Some((object, RecordAction::Edit)),
            Some((object, ObjectAccess::Delete)) => Some((object, RecordAction::Delete)),
            _ => None,
        };
        Ok(Asked {
            permission,
            on_record,
        })
    }

    fn permission<'r>(
        self,
        action: &str,
        resource: &'r Entity,
    ) -> Result<Permission<&'r str>, Fault> {
        let kind = resource.kind.as_str();
        let id = resource.id.as_str();
        match (self.ids(kind), Action::named(action)?) {
            (Ids::Objects, Action::Access(access)) => Ok(Permission::Object { object: id, access }),
            (Ids::Fields, Action::Access(access)) => on_field("resource.id", id, access),
            (Ids::Instances, Action::Access(access)) if kind.contains('.') => {
                on_field("resource.type", kind, access)
            }
            (Ids::Instances, Action::Access(access)) => Ok(Permission::Object {
                object: kind,
                access,
            }),
            (Ids::SetupEntities | Ids::Instances, Action::Use) => Ok(Permission::SetupEntity {
                entity_type: kind,
                name: id,
            }),
            (Ids::UserPermissions, Action::Use) => Ok(Permission::User(id)),
            (Ids::UserPermissions | Ids::SetupEntities, Action::Access(_)) => {
                Err(Fault::new("action.name", "this type takes only use"))
            }
            (Ids::Objects | Ids::Fields, Action::Use) => Err(Fault::new(
                "action.name",
                "use is for permissions and setup entities",
            )),
        }
    }
}

fn on_field<'r>(
    place: &str,
    full_name: &'r str,
    access: ObjectAccess,
) -> Result<Permission<&'r str>, Fault> {
    let (object, field) =
        standard::split_field(full_name).ok_or_else(|| Fault::new(place, "is not OBJECT.FIELD"))?;
    let access = FieldAccess::parse(access.name());
    let access =
        access.ok_or_else(|| Fault::new("action.name", "a field takes read, create or edit"))?;
    Ok(Permission::Field {
        object,
        field,
        access,
    })
}

impl Action {
    fn names() -> impl Iterator<Item = &'static str> {
        ObjectAccess::ALL
            .into_iter()
            .map(spelling::word)
            .chain([WRITE, USE])
    }

    pub fn named(text: &str) -> Result<Self, Fault> {
        match name::strip_prefix(text, "can_").unwrap_or(text) {
            word if name::same(word, USE) => Ok(Self::Use),
            word if name::same(word, WRITE) => Ok(Self::Access(ObjectAccess::Edit)),
            word => ObjectAccess::parse(word).map(Self::Access).ok_or_else(|| {
                Fault::new(
                    "action.name",
                    format!("is not one of {}", Vec::from_iter(Self::names()).join(", ")),
                )
            }),
        }
    }
}

/// The user that a subject names.
pub fn user(subject: &Entity) -> Result<&str, Fault> {
    if name::same(&subject.kind, USER) {
        Ok(&subject.id)
    } else {
        Err(Fault::new("subject.type", "is not \"user\""))
    }
}
