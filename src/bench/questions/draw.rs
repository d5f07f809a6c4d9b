//! Draws questions from an org's own names.

use anyhow::{Result, bail};
use fastrand::Rng;

use super::{Check, LIST_PAGE, List, Questions, VERSION, Words};
use crate::model::schema::{field_permissions, object_permissions};
use crate::model::{Column, FieldAccess, Kind, ObjectAccess, Permission};
use crate::snapshot::{Clock, ListOptions, Snapshot, field_facts};
use crate::tables::Row;

/// Callers mostly ask for what they have. This share of the questions looks for something allowed, for so many tries.
const HOPEFUL: f64 = 0.6;
const TRIES: usize = 24;
const LISTS: usize = 16;
const LIST_CANDIDATES: usize = 400;
const WRITE_TARGETS: usize = 1_000;
/// No question is asked whose answer an expiry changes within this time.
const STABLE_FOR_MILLIS: i64 = 24 * 3_600_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Topic {
    Objects,
    Fields,
    /// User permissions, such as ModifyAllData
    Permissions,
}

pub struct Draw {
    pub count: usize,
    pub topics: Vec<Topic>,
    /// Lists are those whose lengths come nearest to this.
    pub list_size: u64,
    pub seed: u64,
}

/// A name comes up once for each row that grants it, so what is widely granted is often asked about.
struct Names<'a> {
    users: Vec<Row<'a>>,
    objects: Vec<&'a str>,
    fields: Vec<&'a str>,
    permissions: Vec<&'a str>,
    /// Each as often as it should be drawn.
    topics: Vec<Topic>,
}

impl<'a> Names<'a> {
    fn of(snapshot: &'a Snapshot, topics: &[Topic]) -> Self {
        let tables = snapshot.tables();
        let granted = |column: &Column, dictionary| {
            let names: Vec<_> = tables
                .rows(column.kind)
                .map(|row| row.text(column))
                .collect();
            if names.is_empty() {
                tables.rows(dictionary).map(|row| row.name()).collect()
            } else {
                names
            }
        };
        let objects = granted(object_permissions::OBJECT, Kind::EntityDefinition);
        let fields = granted(field_permissions::FIELD, Kind::EntityParticle);
        let permissions: Vec<_> = tables
            .rows(Kind::UserPermission)
            .map(|row| row.name())
            .collect();
        let weights = [
            (Topic::Objects, &objects, 9),
            (Topic::Fields, &fields, 9),
            (Topic::Permissions, &permissions, 2),
        ];
        let asked = weights
            .into_iter()
            .filter(|(topic, names, _)| topics.contains(topic) && !names.is_empty());
        let topics = asked
            .flat_map(|(topic, _, weight)| std::iter::repeat_n(topic, weight))
            .collect();
        Self {
            users: tables.rows(Kind::User).collect(),
            objects,
            fields,
            permissions,
            topics,
        }
    }

    fn permission(&self, topic: Topic, rng: &mut Rng) -> Option<Permission<&'a str>> {
        let access = match rng.u8(..20) {
            0..12 => FieldAccess::Read,
            12..14 => FieldAccess::Create,
            _ => FieldAccess::Edit,
        };
        Some(match topic {
            Topic::Objects => {
                let access = if rng.u8(..10) == 0 {
                    ObjectAccess::Delete
                } else {
                    access.on_object()
                };
                Permission::Object {
                    object: *rng.choice(&self.objects)?,
                    access,
                }
            }
            Topic::Fields => {
                let (object, field) = rng.choice(&self.fields)?.split_once('.')?;
                Permission::Field {
                    object,
                    field,
                    access,
                }
            }
            Topic::Permissions => Permission::User(*rng.choice(&self.permissions)?),
        })
    }
}

impl Questions {
    pub fn draw(snapshot: &Snapshot, draw: &Draw) -> Result<Self> {
        let (names, mut rng) = (Names::of(snapshot, &draw.topics), Rng::with_seed(draw.seed));
        let now = Clock::system();
        let clocks = [Clock::at(now.now() + STABLE_FOR_MILLIS), now];
        let checks: Vec<_> = (0..draw.count)
            .filter_map(|_| check(snapshot, &names, &clocks, &mut rng))
            .collect();
        if checks.is_empty() {
            bail!(
                "the org has no {} to ask about",
                if names.users.is_empty() {
                    "users"
                } else {
                    "such permissions"
                }
            );
        }
        let lists = lists(snapshot, &names, &clocks, draw.list_size, &mut rng);
        let users = rng
            .choose_multiple(&names.users, WRITE_TARGETS)
            .iter()
            .map(|user| user.id().to_string())
            .collect();
        let takes_rows = |name: &&str| {
            let facts = name
                .split_once('.')
                .map(|(object, field)| field_facts(snapshot.tables(), object, field));
            facts.is_some_and(|facts| facts.permissionable)
        };
        let fields = snapshot
            .tables()
            .rows(Kind::EntityParticle)
            .map(|field| field.name())
            .filter(takes_rows);
        let fields = rng
            .choose_multiple(fields, WRITE_TARGETS)
            .into_iter()
            .map(str::to_owned)
            .collect();
        Ok(Self {
            version: VERSION,
            checks,
            lists,
            users,
            fields,
        })
    }
}

/// Every user is as likely as any other, which is the hardest case for the processor's caches.
fn check(
    snapshot: &Snapshot,
    names: &Names<'_>,
    [later, now]: &[Clock; 2],
    rng: &mut Rng,
) -> Option<Check> {
    let (row, topic) = (rng.choice(&names.users)?, *rng.choice(&names.topics)?);
    let user = if rng.u8(..4) == 0 {
        row.id().to_string()
    } else {
        row.name().to_owned()
    };
    let allows = |permission, clock| snapshot.check(&user, permission, &[""; 0], clock).allowed();
    let tries = if rng.f64() < HOPEFUL { TRIES } else { 1 };
    let mut drawn = (0..tries).filter_map(|_| names.permission(topic, rng));
    let first = drawn.next()?;
    let permission = std::iter::once(first)
        .chain(drawn)
        .find(|permission| allows(*permission, now))
        .unwrap_or(first);
    let allowed = allows(permission, now);
    (allowed == allows(permission, later)).then(|| Check {
        permission: Words(permission.owned()),
        allowed,
        user,
    })
}

fn lists(
    snapshot: &Snapshot,
    names: &Names<'_>,
    [later, now]: &[Clock; 2],
    size: u64,
    rng: &mut Rng,
) -> Vec<List> {
    let options = ListOptions::default();
    let drawn =
        (0..LIST_CANDIDATES).filter_map(|_| names.permission(*rng.choice(&names.topics)?, rng));
    let stable = drawn.filter_map(|permission| {
        let total = snapshot.holders(permission, options, now).len();
        (total == snapshot.holders(permission, options, later).len())
            .then_some((total.abs_diff(size), permission))
    });
    let nearest: std::collections::BTreeSet<_> = stable.collect();
    let list = |(_, permission): (u64, Permission<&str>)| {
        let page = snapshot.list(permission, options, None, LIST_PAGE, now);
        let users = page.users.iter().map(|user| user.id.to_string()).collect();
        List {
            permission: Words(permission.owned()),
            total: page.total,
            users,
        }
    };
    nearest.into_iter().take(LISTS).map(list).collect()
}
