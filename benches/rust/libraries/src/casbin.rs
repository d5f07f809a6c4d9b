//! Casbin's RBAC model. It scans its policy lines for each check, so they are sharded: an enforcer for each
//! object, all with one role manager. The matcher tests the role last, since that is its slow part.

use std::collections::{BTreeMap, HashMap};
use std::time::Duration;

use anyhow::Result;
use casbin::{CoreApi, DefaultModel, Enforcer, MemoryAdapter, MgmtApi};
use timing::Check;

use crate::{Holders, Roles, field_grant};

const MODEL: &str = "
[request_definition]
r = sub, obj, act
[policy_definition]
p = sub, obj, act
[role_definition]
g = _, _
[policy_effect]
e = some(where (p.eft == allow))
[matchers]
m = r.obj == p.obj && r.act == p.act && g(r.sub, p.sub)
";

fn lines<'a>(resource: &'a str, holders: &'a Holders) -> impl Iterator<Item = Vec<String>> + 'a {
    holders.iter().flat_map(move |(access, roles)| {
        roles
            .iter()
            .map(move |role| vec![role.clone(), resource.into(), access.clone()])
    })
}

async fn enforcer() -> Result<Enforcer> {
    let mut enforcer = Enforcer::new(
        DefaultModel::from_str(MODEL).await?,
        MemoryAdapter::default(),
    )
    .await?;
    enforcer.enable_auto_save(false);
    enforcer.enable_auto_build_role_links(false);
    Ok(enforcer)
}

async fn shards(org: &Roles) -> Result<HashMap<&str, Enforcer>> {
    let manager = enforcer().await?.get_role_manager();
    for (user, roles) in &org.users {
        roles
            .iter()
            .for_each(|role| manager.write().add_link(user, role, None));
    }
    let mut shards = HashMap::new();
    for (object, holders) in &org.objects {
        let fields = org
            .fields
            .get(object)
            .into_iter()
            .flatten()
            .flat_map(|(field, holders)| lines(field, holders));
        let mut shard = enforcer().await?;
        shard.set_role_manager(manager.clone())?;
        shard
            .add_policies(lines(object, holders).chain(fields).collect())
            .await?;
        shards.insert(object.as_str(), shard);
    }
    Ok(shards)
}

pub fn measure(
    org: &Roles,
    checks: &[Check],
    duration: Duration,
) -> Result<BTreeMap<&'static str, f64>> {
    let shards = tokio::runtime::Builder::new_current_thread()
        .build()?
        .block_on(shards(org))?;
    let questions: Vec<_> = checks.iter().map(|check| (check, check.allowed)).collect();
    let nanos = timing::time(
        &questions,
        duration,
        |Check {
             username,
             access,
             object,
             field,
             ..
         }| {
            let allows = |resource: &str, access: &str| {
                let shard = shards.get(object.as_str());
                shard.is_some_and(|shard| {
                    matches!(shard.enforce((username, resource, access)), Ok(true))
                })
            };
            allows(object, access)
                && field
                    .as_ref()
                    .is_none_or(|field| allows(field, field_grant(access)))
        },
    )?;
    Ok([("an enforcer for each object", nanos)].into())
}
