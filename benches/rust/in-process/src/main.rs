//! Times grantd's check by names, and a lookup of the same usernames in a standard `HashMap` of all users.
//!
//! Usage: `in-process ORG CHECKS.json SECONDS`

use std::alloc::System;
use std::collections::HashMap;
use std::fs;
use std::time::Duration;

use anyhow::{Context, Result, bail};
use grantd::{Authorizer, FieldAccess, ObjectAccess, Permission};
use stats_alloc::{Region, StatsAlloc};
use timing::Check;

#[global_allocator]
static ALLOCATOR: StatsAlloc<System> = StatsAlloc::system();

fn permission(check: &Check) -> Result<Permission<&str>> {
    let (on_object, on_field) = match check.access.as_str() {
        "Read" => (ObjectAccess::Read, Some(FieldAccess::Read)),
        "Create" => (ObjectAccess::Create, Some(FieldAccess::Create)),
        "Edit" => (ObjectAccess::Edit, Some(FieldAccess::Edit)),
        "Delete" => (ObjectAccess::Delete, None),
        other => bail!("{other:?} is no access"),
    };
    let object = check.object.as_str();
    Ok(match &check.field {
        Some(field) => Permission::Field {
            object,
            field,
            access: on_field.context("no field has that access")?,
        },
        None => Permission::Object {
            object,
            access: on_object,
        },
    })
}

fn main() -> Result<()> {
    let arguments: Vec<_> = std::env::args().skip(1).collect();
    let [org, checks, seconds] = arguments.as_slice() else {
        bail!("usage: in-process ORG CHECKS.json SECONDS")
    };
    let duration = Duration::try_from_secs_f64(seconds.parse()?)?;
    let checks: Vec<Check> = timing::read(checks)?;
    let users = fs::read_to_string(format!("{org}/User.csv"))?;
    let usernames = users
        .lines()
        .skip(1)
        .filter_map(|line| line.split(',').nth(1));
    let map: HashMap<String, u32> = usernames.map(str::to_owned).zip(0..).collect();
    let authorizer = Authorizer::load([org])?;

    let questions = checks
        .iter()
        .map(|check| Ok(((check.username.as_str(), permission(check)?), check.allowed)));
    let questions: Vec<_> = questions.collect::<Result<_>>()?;
    let all_found: Vec<_> = questions
        .iter()
        .map(|(question, _)| (*question, true))
        .collect();
    let ask = |(user, permission): &(&str, Permission<&str>)| {
        authorizer.check(user, *permission).allowed()
    };
    let look_up = |(user, _): &(&str, _)| map.contains_key(*user);

    timing::time(&questions, duration / 10, ask)?;
    let region = Region::new(&ALLOCATOR);
    let check = timing::time(&questions, duration, ask)?;
    let allocations = region.change().allocations + region.change().reallocations;
    timing::time(&all_found, duration / 10, look_up)?;
    let lookup = timing::time(&all_found, duration, look_up)?;
    println!(
        "{}",
        serde_json::json!({ "check": check, "lookup": lookup, "allocations": allocations })
    );
    Ok(())
}
