//! Which types are read from an org, and with which columns. The org's describes and the schema decide.

use serde::Deserialize;

use super::mark;
use crate::model::schema::{assignment, user, user_login};
use crate::model::{Column, Kind, name};
use crate::salesforce::client::{Client, encoded};
use crate::salesforce::error::{Error, Result};

/// Of the 16,384 bytes that the address and the headers share. A token alone can take two thousand.
const MAX_COLUMN_BYTES: usize = 12_000;

/// Without one of these, every answer could be wrong.
const NEEDED: [Kind; 7] = [
    Kind::Profile,
    Kind::User,
    Kind::PermissionSet,
    Kind::ObjectPermissions,
    Kind::FieldPermissions,
    Kind::SetupEntityAccess,
    Kind::PermissionSetAssignment,
];
const NEEDED_WITH_GROUPS: [Kind; 2] = [Kind::PermissionSetGroup, Kind::PermissionSetGroupComponent];
/// Left out, these would count as giving access.
const LIMITING: [&Column; 2] = [user::IS_ACTIVE, user_login::IS_FROZEN];
/// These are grantd's own, or are read as field facts.
const NOT_TABLES: [Kind; 4] = [
    Kind::UserPermission,
    Kind::EntityDefinition,
    Kind::EntityParticle,
    Kind::SetupEntity,
];

/// How a change in a table is noticed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Watch {
    Probe,
    /// The org offers no probe, so each poll reads the table.
    EveryPoll,
    /// No decision depends on the table.
    Refresh,
}

#[derive(Debug, PartialEq, Eq)]
pub struct Plan {
    pub kind: Kind,
    /// The column that says when a row last changed.
    pub stamp: Option<&'static str>,
    pub watch: Watch,
    /// The columns but Id and the stamp, in lists that each fit one query.
    pub parts: Vec<String>,
}

pub struct Catalog {
    pub plans: Vec<Plan>,
    pub offers_field_facts: bool,
}

#[derive(Deserialize)]
struct Describe {
    queryable: bool,
    fields: Vec<Field>,
}

#[derive(Deserialize)]
struct Field {
    name: String,
    #[serde(rename = "type")]
    ty: String,
}

pub fn kinds() -> impl Iterator<Item = Kind> {
    let is_for_sharing = |kind: Kind| {
        kind >= Kind::Organization || [Kind::UserRole, Kind::RecordType].contains(&kind)
    };
    Kind::ALL
        .iter()
        .copied()
        .filter(move |kind| !NOT_TABLES.contains(kind) && !is_for_sharing(*kind))
}

pub fn discover(client: &mut Client) -> Result<Catalog> {
    client.find_version()?;
    let kinds: Vec<Kind> = kinds().chain([Kind::EntityParticle]).collect();
    let describes =
        client.describe::<Describe>(&kinds.iter().map(|kind| kind.name()).collect::<Vec<_>>())?;
    let (mut plans, mut needed, mut offers_field_facts) = (Vec::new(), NEEDED.to_vec(), false);
    for (kind, describe) in kinds.into_iter().zip(describes) {
        match describe {
            Ok(describe) if !describe.queryable => {}
            Ok(_) if kind == Kind::EntityParticle => offers_field_facts = true,
            Ok(describe) => {
                if kind == assignment::GROUP.kind && describe.has(assignment::GROUP.name) {
                    needed.extend(NEEDED_WITH_GROUPS);
                }
                plans.push(Plan::new(kind, &describe)?);
            }
            Err(refusal) if refusal.hides_type() => {}
            Err(refusal) => return Err(refusal.into()),
        }
    }
    let plans = try_probes(client, plans)?;
    needed.retain(|kind| plans.iter().all(|plan| plan.kind != *kind));
    if needed.is_empty() {
        Ok(Catalog {
            plans,
            offers_field_facts,
        })
    } else {
        Err(Error::Hidden(names(needed)))
    }
}

pub fn names(kinds: impl IntoIterator<Item = Kind>) -> String {
    kinds
        .into_iter()
        .map(Kind::name)
        .collect::<Vec<_>>()
        .join(", ")
}

/// An org may describe a type that it will not query, or query one that it will not count.
fn try_probes(client: &mut Client, plans: Vec<Plan>) -> Result<Vec<Plan>> {
    let probes: Vec<_> = plans.iter().map(|plan| plan.probe(None)).collect();
    let usable = plans
        .into_iter()
        .zip(mark::probe(client, &probes)?)
        .filter_map(|(plan, mark)| match mark {
            Err(refusal) if refusal.hides_type() => None,
            Err(_) if plan.watch == Watch::Probe => Some(Plan {
                watch: Watch::EveryPoll,
                ..plan
            }),
            _ => Some(plan),
        });
    Ok(usable.collect())
}

impl Describe {
    fn has(&self, column: &str) -> bool {
        self.fields
            .iter()
            .any(|field| name::same(&field.name, column))
    }
}

impl Plan {
    fn new(kind: Kind, describe: &Describe) -> Result<Self> {
        let mut vital = kind
            .columns()
            .iter()
            .filter(|column| column.required || LIMITING.contains(column));
        if let Some(column) = vital.find(|column| !describe.has(column.name)) {
            return Err(Error::Hidden(format!("{kind}.{}", column.name)));
        }
        // A sign-in can move a user's SystemModstamp, and is no change.
        let mut stamps = ["SystemModstamp", "LastModifiedDate"]
            .into_iter()
            .skip(usize::from(kind == Kind::User));
        let stamp = stamps.find(|stamp| describe.has(stamp));
        let watch = match (kind, stamp) {
            (Kind::UserLicense | Kind::PermissionSetLicense, _) => Watch::Refresh,
            (_, None) => Watch::EveryPoll,
            (_, Some(_)) => Watch::Probe,
        };
        let is_wanted = |field: &&Field| match kind.column(&field.name) {
            Some(column) => column != kind.id_column(),
            None => {
                field.ty == "boolean"
                    && name::is_plain(&field.name)
                    && kind.switch(&field.name).is_some()
            }
        };
        let columns = describe
            .fields
            .iter()
            .filter(is_wanted)
            .map(|field| field.name.as_str());
        Ok(Self {
            kind,
            stamp,
            watch,
            parts: in_parts(columns),
        })
    }

    /// The query for a [`mark::Mark`].
    pub fn probe(&self, condition: Option<&str>) -> String {
        let latest = self
            .stamp
            .map(|stamp| format!(", MAX({stamp})"))
            .unwrap_or_default();
        format!("SELECT COUNT(Id){latest} {}", self.source(condition))
    }

    /// `FROM`, and `WHERE` if there is any condition. Only the logins that are frozen matter.
    pub fn source(&self, condition: Option<&str>) -> String {
        let only_frozen = (self.kind == Kind::UserLogin).then_some("IsFrozen = true");
        match condition.or(only_frozen) {
            Some(condition) => format!("FROM {} WHERE {condition}", self.kind),
            None => format!("FROM {}", self.kind),
        }
    }
}

fn in_parts<'a>(columns: impl Iterator<Item = &'a str>) -> Vec<String> {
    let (mut parts, mut part, mut bytes) = (Vec::new(), Vec::new(), 0);
    for column in columns {
        let size = encoded(",").len() + encoded(column).len();
        if bytes + size > MAX_COLUMN_BYTES && !part.is_empty() {
            parts.push(std::mem::take(&mut part).join(","));
            bytes = 0;
        }
        part.push(column);
        bytes += size;
    }
    parts.push(part.join(","));
    parts
}
