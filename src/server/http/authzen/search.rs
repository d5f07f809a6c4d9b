//! The searches. Each result is one for which an evaluation says yes.

use axum::Json;
use axum::response::{IntoResponse, Response};
use serde::Serialize;
use serde_json::value::RawValue;

use super::meaning::{self, Action, Asked, Ids, USER, Vocabulary};
use super::paging::{Page, Wanted, Window};
use super::record::Properties;
use super::request::{self, Entities, Entity, Sought};
use crate::insight::user_spelling;
use crate::model::{FieldAccess, Id, ObjectAccess, Permission, name};
use crate::proto::wire::Fault;
use crate::service::{Error, PageTokens, View};
use crate::snapshot::{Held, ListOptions, ListedUser, PageRange, Requester, Snapshot, UserPage};

/// What it serializes to is the question that its page tokens belong to.
#[derive(Serialize)]
pub struct Search {
    sought: Sought,
    subject: Entity,
    /// Empty in a search for actions.
    action: String,
    resource: Entity,
    activated: Vec<String>,
    #[serde(skip)]
    min_revision: u64,
    #[serde(skip)]
    page: Wanted,
}

#[derive(Serialize)]
struct Answer<'a> {
    page: Page,
    #[serde(skip_serializing_if = "Option::is_none")]
    context: Option<Note>,
    results: Vec<Found<'a>>,
}

/// Why there can be no results.
#[derive(Serialize)]
struct Note {
    note: String,
}

#[derive(Serialize)]
#[serde(untagged)]
enum Found<'a> {
    Entity { r#type: &'a str, id: String },
    Action { name: String },
}

impl Search {
    pub fn read(sought: Sought, body: &RawValue) -> Result<Self, Fault> {
        let entities = Entities::read("body", body, Some(sought))?;
        let missing = |name| Fault::new(name, "is required");
        Ok(Self {
            sought,
            min_revision: entities.min_revision(),
            activated: request::activated(entities.context.as_ref()).to_vec(),
            subject: entities.subject.ok_or_else(|| missing("subject"))?,
            action: entities
                .action
                .or((sought == Sought::Action).then(String::new))
                .ok_or_else(|| missing("action"))?,
            resource: entities.resource.ok_or_else(|| missing("resource"))?,
            page: Wanted::read(body)?,
        })
    }

    pub fn min_revision(&self) -> u64 {
        self.min_revision
    }

    pub fn answer(&self, view: &View<'_>, vocabulary: Vocabulary<'_>) -> Result<Response, Error> {
        let question = serde_json::to_vec(&(view.org, self))
            .map_err(|error| Error::internal(error.to_string()))?;
        let window = self.page.window(PageTokens::new(&question))?;
        let found = match (meaning::user(&self.subject), self.sought) {
            (Err(fault), _) => Err(fault),
            (Ok(_), Sought::Subject) => match vocabulary.asked(&self.action, &self.resource) {
                Ok(asked) => Ok(self.users(view, asked, &window)?),
                Err(fault) => Err(fault),
            },
            (Ok(user), Sought::Resource) => self
                .resources(view, user, vocabulary)
                .map(|ids| window.cut(ids)),
            (Ok(user), Sought::Action) => Ok(window.cut(self.actions(view, user, vocabulary)?)),
        };
        // A type or an action that means nothing here matches nothing, and is no error.
        let ((page, names), context) = match found {
            Ok(found) => (found, None),
            Err(fault) => (
                window.cut(Vec::new()),
                Some(Note {
                    note: fault.to_string(),
                }),
            ),
        };
        let result = |name| match self.sought {
            Sought::Subject => Found::Entity {
                r#type: USER,
                id: name,
            },
            Sought::Resource => Found::Entity {
                r#type: &self.resource.kind,
                id: name,
            },
            Sought::Action => Found::Action { name },
        };
        Ok(Json(Answer {
            page,
            context,
            results: names.into_iter().map(result).collect(),
        })
        .into_response())
    }

    fn users(
        &self,
        view: &View<'_>,
        asked: Asked<'_>,
        window: &Window,
    ) -> Result<(Page, Vec<String>), Error> {
        let snapshot = view.snapshot;
        let permission = asked.permission;
        let after = (!window.after.is_empty()).then(|| Id::new(&window.after));
        let subject_id = |user: &ListedUser<'_>| user_spelling(snapshot, &user.id, user.username);
        let is_plain = self.activated.is_empty() && asked.on_record.is_none();
        let UserPage { users, more, total } = if is_plain {
            let options = ListOptions::default();
            snapshot.list(
                permission,
                options,
                after.as_ref(),
                window.limit,
                &view.clock,
            )
        } else {
            let mut users = self.candidates(view, asked)?;
            users.retain(|user| {
                snapshot
                    .check(&subject_id(user), permission, &self.activated, &view.clock)
                    .allowed()
            });
            let total = users.len() as u64;
            let mut rest = users
                .into_iter()
                .skip_while(|user| Some(&user.id) <= after.as_ref());
            UserPage {
                users: rest.by_ref().take(window.limit).collect(),
                more: rest.next().is_some(),
                total,
            }
        };
        let last = users.last().map(|user| user.id.to_string());
        let page = window.page(users.len(), last.as_deref(), more, total);
        Ok((page, users.iter().map(subject_id).collect()))
    }

    /// The users from whom checks of the permission pick.
    fn candidates<'a>(
        &self,
        view: &View<'a>,
        asked: Asked<'_>,
    ) -> Result<Vec<ListedUser<'a>>, Error> {
        let snapshot = view.snapshot;
        let Some((object, action)) = asked.on_record else {
            // A list can count all session-based sets or none.
            let options = ListOptions {
                include_session_based: true,
                ..ListOptions::default()
            };
            let page = snapshot.list(asked.permission, options, None, usize::MAX, &view.clock);
            return Ok(page.users);
        };
        if !self.activated.is_empty() {
            let problem = "a search for the users of a record takes none";
            return Err(Fault::new("context.activated", problem).into());
        }
        let properties = Properties::of(&self.resource)?;
        let rows = properties.rows(object, &self.resource.id);
        let all = PageRange {
            after: None,
            limit: usize::MAX,
        };
        let (page, _) =
            snapshot.list_for_record(action, &rows.record, rows.context(), all, &view.clock)?;
        Ok(page.users)
    }

    fn resources(
        &self,
        view: &View<'_>,
        user: &str,
        vocabulary: Vocabulary<'_>,
    ) -> Result<Vec<String>, Fault> {
        let snapshot = view.snapshot;
        let kind = self.resource.kind.as_str();
        let action = Action::named(&self.action)?;
        let Ok(held) = snapshot.held_by_user(user, &self.activated, &view.clock) else {
            return Ok(Vec::new());
        };
        let owned = |names: Vec<&str>| names.into_iter().map(str::to_owned).collect();
        match (vocabulary.ids(kind), action) {
            (Ids::Objects, Action::Access(access)) => {
                let mut objects = snapshot.object_names();
                objects
                    .retain(|&object| held.check(Permission::Object { object, access }).allowed());
                Ok(owned(objects))
            }
            (Ids::Fields, Action::Access(access)) => {
                let objects = self
                    .resource
                    .object
                    .as_deref()
                    .map_or_else(|| snapshot.object_names(), |one| vec![one]);
                Ok(objects
                    .into_iter()
                    .flat_map(|object| fields(snapshot, &held, object, access))
                    .collect())
            }
            (Ids::UserPermissions, Action::Use) => Ok(owned(held.user_permissions())),
            (Ids::SetupEntities | Ids::Instances, Action::Use) => {
                let of_type = held
                    .setup_entities()
                    .into_iter()
                    .filter(|(of, _)| name::same(of, kind));
                let is_usable = |name: &str| {
                    held.check(Permission::SetupEntity {
                        entity_type: kind,
                        name,
                    })
                    .allowed()
                };
                Ok(of_type
                    .map(|(_, name)| name)
                    .filter(|name| is_usable(name))
                    .collect())
            }
            (Ids::Instances, Action::Access(_)) => Err(Fault::new(
                "resource.type",
                "grantd knows no records: search for the type object or field",
            )),
            _ => Err(Fault::new("action.name", "does not apply to this type")),
        }
    }

    fn actions(
        &self,
        view: &View<'_>,
        user: &str,
        vocabulary: Vocabulary<'_>,
    ) -> Result<Vec<String>, Error> {
        let snapshot = view.snapshot;
        let requester = Requester {
            user,
            activated: &self.activated,
            clock: &view.clock,
        };
        let mut allowed = Vec::new();
        for action in vocabulary.action_names() {
            let Ok(asked) = vocabulary.asked(action, &self.resource) else {
                continue;
            };
            let decision = snapshot.check(user, asked.permission, &self.activated, &view.clock);
            let mut is_allowed = decision.allowed();
            if is_allowed && let Some((object, action)) = asked.on_record {
                let properties = Properties::of(&self.resource)?;
                let rows = properties.rows(object, &self.resource.id);
                is_allowed = snapshot
                    .check_record(&requester, action, &rows.record, rows.context())?
                    .allowed();
            }
            if is_allowed {
                allowed.push(action.to_owned());
            }
        }
        Ok(allowed)
    }
}

/// Each as `Object.Field`.
fn fields(snapshot: &Snapshot, held: &Held<'_>, object: &str, access: ObjectAccess) -> Vec<String> {
    let on_field = FieldAccess::parse(access.name());
    let Some(access) = on_field.filter(|_| held.on_object(object).has(access)) else {
        return Vec::new();
    };
    let all = snapshot.field_names(object).into_iter();
    let allowed = all.filter(|&field| {
        held.check(Permission::Field {
            object,
            field,
            access,
        })
        .allowed()
    });
    allowed.map(|field| format!("{object}.{field}")).collect()
}
