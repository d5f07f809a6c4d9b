//! Times Cedar or Casbin in process, and prints the nanoseconds of a check for each way to model the org.
//!
//! Usage: `libraries cedar|casbin ROLES.json CHECKS.json SECONDS`

mod casbin;
mod cedar;

use std::collections::BTreeMap;
use std::time::Duration;

use anyhow::{Result, bail};

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

/// The roles that have each kind of access.
type Holders = BTreeMap<String, Vec<String>>;

/// An org as plain roles.
#[derive(serde::Deserialize)]
struct Roles {
    /// The roles of each username.
    users: BTreeMap<String, Vec<String>>,
    objects: BTreeMap<String, Holders>,
    /// By object, then by field.
    fields: BTreeMap<String, BTreeMap<String, Holders>>,
}

/// What a field must grant, besides the same access on its object.
fn field_grant(access: &str) -> &'static str {
    if access == "Read" { "Read" } else { "Edit" }
}

fn main() -> Result<()> {
    let arguments: Vec<_> = std::env::args().skip(1).collect();
    let [library, roles, checks, seconds] = arguments.as_slice() else {
        bail!("usage: libraries cedar|casbin ROLES.json CHECKS.json SECONDS");
    };
    let (roles, checks): (Roles, Vec<_>) = (timing::read(roles)?, timing::read(checks)?);
    let duration = Duration::try_from_secs_f64(seconds.parse()?)?;
    let times = match library.as_str() {
        "cedar" => cedar::measure(&roles, &checks, duration)?,
        "casbin" => casbin::measure(&roles, &checks, duration)?,
        other => bail!("there is no library {other:?}"),
    };
    println!("{}", serde_json::to_string(&times)?);
    Ok(())
}
