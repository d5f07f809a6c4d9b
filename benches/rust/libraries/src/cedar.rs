//! Cedar, with the roles that may act stored on each resource.
//!
//! Each request is built before the clock starts, and meets only the one policy that can apply to it.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::time::Duration;

use anyhow::{Context as _, Result};
use cedar_policy::{
    Authorizer, Context, Decision, Entities, Entity, EntityId, EntityUid, PolicySet, Request,
    RestrictedExpression,
};
use timing::Check;

use crate::{Holders, Roles, field_grant};

/// Two ways to say that the principal has one of the roles in `{}`.
const MODELS: [(&str, &str); 2] = [
    ("roles as parents", "principal in {}"),
    ("roles as an attribute", "principal.roles.containsAny({})"),
];

fn uid(entity_type: &str, name: &str) -> Result<EntityUid> {
    Ok(EntityUid::from_type_name_and_id(
        entity_type.parse()?,
        EntityId::new(name),
    ))
}

fn role_uids(roles: &[String]) -> Result<HashSet<EntityUid>> {
    let role = uid("Role", "")?;
    Ok(roles
        .iter()
        .map(|name| EntityUid::from_type_name_and_id(role.type_name().clone(), EntityId::new(name)))
        .collect())
}

fn role_set(roles: &[String]) -> Result<RestrictedExpression> {
    Ok(RestrictedExpression::new_set(
        role_uids(roles)?
            .into_iter()
            .map(RestrictedExpression::new_entity_uid),
    ))
}

fn attributes(holders: &Holders) -> Result<HashMap<String, RestrictedExpression>> {
    holders
        .iter()
        .map(|(access, roles)| Ok((access.clone(), role_set(roles)?)))
        .collect()
}

fn entities(org: &Roles) -> Result<Entities> {
    let mut all = Vec::new();
    for (user, roles) in &org.users {
        all.push(Entity::new(
            uid("User", user)?,
            [("roles".to_owned(), role_set(roles)?)].into(),
            role_uids(roles)?,
        )?);
    }
    for (object, holders) in &org.objects {
        all.push(Entity::new(
            uid("Object", object)?,
            attributes(holders)?,
            HashSet::new(),
        )?);
        for (field, holders) in org.fields.get(object).into_iter().flatten() {
            let mut attributes = attributes(holders)?;
            attributes.insert(
                "object".to_owned(),
                RestrictedExpression::new_entity_uid(uid("Object", object)?),
            );
            all.push(Entity::new(
                uid("Field", &format!("{object}.{field}"))?,
                attributes,
                HashSet::new(),
            )?);
        }
    }
    Ok(Entities::from_entities(all, None)?)
}

fn policy(model: &str, access: &str, is_field: bool) -> Result<PolicySet> {
    let has = |roles: String| model.replace("{}", &roles);
    let condition = if is_field {
        format!(
            "{} && {}",
            has(format!("resource.{}", field_grant(access))),
            has(format!("resource.object.{access}"))
        )
    } else {
        has(format!("resource.{access}"))
    };
    Ok(format!(
        r#"permit(principal, action == Action::"{access}", resource) when {{ {condition} }};"#
    )
    .parse()?)
}

pub fn measure(
    org: &Roles,
    checks: &[Check],
    duration: Duration,
) -> Result<BTreeMap<&'static str, f64>> {
    let (entities, authorizer) = (entities(org)?, Authorizer::new());
    let (user, action, object, field) = (
        uid("User", "")?,
        uid("Action", "")?,
        uid("Object", "")?,
        uid("Field", "")?,
    );
    let like = |other: &EntityUid, name: &str| {
        EntityUid::from_type_name_and_id(other.type_name().clone(), EntityId::new(name))
    };
    let kinds: HashSet<_> = checks
        .iter()
        .map(|check| (check.access.as_str(), check.field.is_some()))
        .collect();
    let measure = |(name, model)| {
        let policies = kinds
            .iter()
            .map(|kind| Ok((*kind, policy(model, kind.0, kind.1)?)));
        let policies: HashMap<_, _> = policies.collect::<Result<_>>()?;
        let question = |check: &Check| {
            let resource = match &check.field {
                Some(name) => like(&field, &format!("{}.{name}", check.object)),
                None => like(&object, &check.object),
            };
            let (principal, action) = (like(&user, &check.username), like(&action, &check.access));
            let request = Request::new(principal, action, resource, Context::empty(), None)?;
            let policy = policies
                .iter()
                .find(|(kind, _)| **kind == (check.access.as_str(), check.field.is_some()));
            Ok(((request, policy.context("no policy")?.1), check.allowed))
        };
        let questions: Vec<_> = checks.iter().map(question).collect::<Result<_>>()?;
        let nanos = timing::time(&questions, duration, |(request, policy)| {
            authorizer
                .is_authorized(request, policy, &entities)
                .decision()
                == Decision::Allow
        })?;
        Ok((name, nanos))
    };
    MODELS.into_iter().map(measure).collect()
}
