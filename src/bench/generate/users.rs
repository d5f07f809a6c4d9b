//! The users of a made-up org, and their assignments: six each on average, the profile's included.

use std::io;

use fastrand::Rng;

use super::sets::Grantors;
use super::sheet::{Folder, Sheet};
use super::{chance, names, popular, several};
use crate::model::Kind;

pub fn write(count: usize, grantors: &Grantors, rng: &mut Rng, out: &Folder<'_>) -> io::Result<()> {
    let mut users = out.sheet(
        Kind::User,
        "Username,IsActive,ProfileId,FederationIdentifier",
    )?;
    let mut logins = out.sheet(Kind::UserLogin, "UserId,IsFrozen")?;
    let columns = "AssigneeId,PermissionSetId,PermissionSetGroupId,ExpirationDate";
    let mut assignments = out.sheet(Kind::PermissionSetAssignment, columns)?;
    for number in 0..count {
        let Some((profile, own_set)) = grantors.profiles.get(popular(rng, grantors.profiles.len()))
        else {
            break;
        };
        let federation = if rng.bool() {
            format!("E{:07}", number + 1)
        } else {
            String::new()
        };
        let is_active = chance(rng, 0.95);
        let user = users.add(format_args!(
            "{},{is_active},{profile},{federation}",
            names::username(number)
        ))?;
        if chance(rng, 0.1) {
            logins.add(format_args!("{user},{}", chance(rng, 0.05)))?;
        }
        assignments.add(format_args!("{user},{own_set},,"))?;
        let (sets, groups) = (rng.usize(0..=8), rng.usize(0..=2));
        for set in several(rng, sets, grantors.sets.len())
            .iter()
            .filter_map(|at| grantors.sets.get(*at))
        {
            assignments.add(format_args!("{user},{set},,{}", expiry(rng)))?;
        }
        for group in several(rng, groups, grantors.groups.len())
            .iter()
            .filter_map(|at| grantors.groups.get(*at))
        {
            assignments.add(format_args!("{user},,{group},{}", expiry(rng)))?;
        }
    }
    [users, logins, assignments]
        .into_iter()
        .try_for_each(Sheet::finish)
}

/// Long past or far off, so that the answers do not depend on the day.
fn expiry(rng: &mut Rng) -> &'static str {
    match rng.u8(..100) {
        0 => "2024-03-31T22:00:00.000+0000",
        1..=3 => "2098-12-31T23:00:00.000+0000",
        _ => "",
    }
}
