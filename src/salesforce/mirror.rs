//! A copy of an org's permission records, kept current with few API calls.
//!
//! Salesforce reports no deletions for these types and offers no transaction across queries. So a pull probes
//! every table, reads the slices that differ, and probes again. When a round of probes finds no difference,
//! everything held was true at the moment when that round began. All that was read survives a failed pull.

mod facts;
mod fetch;
mod mark;
mod plan;
mod rows;
mod table;

use std::collections::BTreeSet;
use std::time::{Duration, Instant};

use facts::Facts;
use plan::{Watch, names};
use rows::{Packer, Rows};
use serde_json::json;
use table::{Reading, Table};

use super::Flags;
use super::client::Client;
use super::error::{Error, Result};
use crate::format::{self, Loaded};
use crate::model::Kind;
use crate::model::schema::user_login;
use crate::tables::Tables;

const MAX_ROUNDS: usize = 6;
const POLLS_PER_DISCOVERY: u32 = 60;
const POLLS_TO_SECOND_LOOK: u32 = 10;
/// Each row of these concerns one user, and in a large org they are never at rest.
const ABOUT_USERS: [Kind; 4] = [
    Kind::User,
    Kind::UserLogin,
    Kind::PermissionSetAssignment,
    Kind::PermissionSetLicenseAssign,
];

#[derive(Clone, Copy)]
pub struct Pace {
    /// Between pulls.
    pub interval: Duration,
    /// Every row is read again within this time, whatever the probes say.
    pub refresh: Duration,
}

impl Pace {
    /// For a single pull, during which nothing falls due.
    pub const ONCE: Self = Self {
        interval: Duration::from_secs(86_400),
        refresh: Duration::from_secs(86_400),
    };

    /// Spread at random, so that the slices drift apart and no poll has to read them all.
    fn next_refresh(self) -> Instant {
        Instant::now() + self.refresh.mul_f64(0.75 + fastrand::f64() / 4.0)
    }

    fn second_look(self) -> Instant {
        Instant::now() + self.interval * POLLS_TO_SECOND_LOOK
    }
}

pub struct Mirror {
    client: Client,
    pace: Pace,
    tables: Vec<Table>,
    facts: Facts,
    polls_to_discovery: u32,
    /// Of the records that the last pull returned.
    digest: Option<u128>,
}

impl Mirror {
    /// Checks the flags, and calls nobody yet.
    pub fn new(flags: &Flags, pace: Pace) -> Result<Self> {
        let (client, facts) = (flags.client()?, Facts::default());
        Ok(Self {
            client,
            pace,
            tables: Vec::new(),
            facts,
            polls_to_discovery: 0,
            digest: None,
        })
    }

    /// The whole org, or `None` if it is as the last pull returned it. Where the org hides who is frozen,
    /// those who are frozen in `served` stay so.
    pub fn pull(&mut self, served: Option<&Tables>) -> Result<Option<Loaded>> {
        self.client.start_poll();
        match self.polls_to_discovery.checked_sub(1) {
            Some(polls) => self.polls_to_discovery = polls,
            None => self.discover()?,
        }
        match self.update() {
            // A column or a type has gone, or the user's access to it.
            Err(Error::Refused(refusal)) if refusal.hides_type() || refusal.rejects_query() => {
                self.discover()?;
                self.update()?;
            }
            result => result?,
        }
        self.assemble(served)
    }

    pub fn calls(&self) -> u64 {
        self.client.calls()
    }

    pub fn share_of_allowance_used(&self) -> Option<f64> {
        self.client.share_of_allowance_used()
    }

    pub fn sees_frozen_users(&self) -> bool {
        self.has(Kind::UserLogin)
    }

    fn has(&self, kind: Kind) -> bool {
        self.tables.iter().any(|table| table.plan.kind == kind)
    }

    /// What the last pull had to do without.
    pub fn caveats(&self) -> Vec<String> {
        let hidden =
            names(plan::kinds().filter(|kind| *kind != Kind::UserLogin && !self.has(*kind)));
        let unprobed = self
            .tables
            .iter()
            .filter(|table| table.plan.watch == Watch::EveryPoll);
        let unprobed = names(unprobed.map(|table| table.plan.kind));
        let frozen = "the integration user cannot see who is frozen, which takes Manage Users: a user who is frozen \
                      keeps their access, and one who is known to be frozen already stays so";
        let facts = "the org does not give all of its field facts (EntityParticle): a required field may be denied, \
                     and Edit Read Only Fields may seem to unlock a formula";
        let caveats = [
            (!self.sees_frozen_users()).then(|| frozen.to_owned()),
            (!self.facts.are_complete()).then(|| facts.to_owned()),
            (!hidden.is_empty())
                .then(|| format!("the integration user cannot read {hidden}: going on without")),
            (!unprobed.is_empty())
                .then(|| format!("the org cannot count {unprobed}, so each poll reads all rows")),
        ];
        caveats.into_iter().flatten().collect()
    }

    /// A table whose columns are as they were keeps its rows.
    fn discover(&mut self) -> Result<()> {
        self.polls_to_discovery = 0;
        let catalog = plan::discover(&mut self.client)?;
        let mut old = std::mem::take(&mut self.tables);
        let table = |plan| match old.iter().position(|table| table.plan == plan) {
            Some(index) => old.swap_remove(index),
            None => Table::new(plan),
        };
        self.tables = catalog.plans.into_iter().map(table).collect();
        self.facts.are_offered = catalog.offers_field_facts;
        self.polls_to_discovery = POLLS_PER_DISCOVERY - 1;
        Ok(())
    }

    fn update(&mut self) -> Result<()> {
        let reading = &mut Reading {
            client: &mut self.client,
            facts: &mut self.facts,
            pace: self.pace,
        };
        for table in &mut self.tables {
            let is_unread = table.plan.watch == Watch::Refresh && table.next_due().is_none();
            if is_unread || table.plan.watch == Watch::EveryPoll {
                table.refresh(reading, 0)?;
            }
        }
        refresh_what_is_due(&mut self.tables, reading)?;
        settle(
            self.tables
                .iter_mut()
                .filter(|table| table.plan.watch == Watch::Probe)
                .collect(),
            reading,
        )
    }

    fn assemble(&mut self, served: Option<&Tables>) -> Result<Option<Loaded>> {
        let still_frozen = served
            .filter(|_| !self.sees_frozen_users())
            .map(frozen_logins)
            .transpose()?;
        let mut tables: Vec<_> = self
            .tables
            .iter()
            .map(|table| (table.plan.kind, table.rows()))
            .collect();
        tables.push((Kind::EntityParticle, self.facts.rows()));
        tables.extend(
            still_frozen
                .iter()
                .map(|rows| (Kind::UserLogin, vec![rows])),
        );
        let digest = tables
            .iter()
            .flat_map(|(_, rows)| rows)
            .fold(0, |sum, rows| rows.digest.wrapping_add(sum));
        if self.digest == Some(digest) {
            return Ok(None);
        }
        let loaded = format::from_json(
            tables
                .into_iter()
                .map(|(kind, rows)| (kind, rows::json_array(rows))),
        )?;
        self.digest = Some(digest);
        Ok(Some(loaded))
    }
}

/// Reads again what has been trusted for long enough. It takes half an interval at most, to hold up no revoke.
fn refresh_what_is_due(tables: &mut [Table], reading: &mut Reading<'_>) -> Result<()> {
    let start = Instant::now();
    loop {
        let slices = tables
            .iter_mut()
            .filter_map(|table| Some((table.next_due()?, table)));
        let slice = slices
            .min_by_key(|(due, _)| *due)
            .filter(|((due, _), _)| *due <= start);
        let facts_due = reading.facts.next_due().filter(|due| *due <= start);
        match slice.filter(|((due, _), _)| facts_due.is_none_or(|facts_due| *due <= facts_due)) {
            Some(((_, index), table)) => table.refresh(reading, index)?,
            None if facts_due.is_some() => {
                reading.facts.read_oldest(reading.client, reading.pace)?
            }
            None => return Ok(()),
        }
        if start.elapsed() > reading.pace.interval / 2 {
            return Ok(());
        }
    }
}

/// Probes and reads until what is held is an org that really was, or as near to one as a busy org allows.
fn settle(mut tables: Vec<&mut Table>, reading: &mut Reading<'_>) -> Result<()> {
    let mut changed = BTreeSet::new();
    for round in 1..=MAX_ROUNDS {
        let probes: Vec<_> = tables.iter().map(|table| table.plan.probe(None)).collect();
        let marks = mark::probe_all(reading.client, &probes)?;
        let differing = tables
            .iter()
            .zip(&marks)
            .filter(|(table, mark)| !table.matches(**mark));
        let before = std::mem::replace(
            &mut changed,
            differing.map(|(table, _)| table.plan.kind).collect(),
        );
        // If one table about users is all that moved around the last reads, each user is as they were at some
        // moment. In the end several may move, since otherwise a busy org would never get its revokes.
        let moving: Vec<_> = changed.union(&before).collect();
        let is_calm = moving.iter().all(|kind| ABOUT_USERS.contains(kind))
            && (moving.len() < 2 || round == MAX_ROUNDS);
        if round > 1 && (changed.is_empty() || is_calm) {
            return Ok(());
        }
        for (table, mark) in tables.iter_mut().zip(marks) {
            if table.catch_up(reading, mark)? {
                changed.insert(table.plan.kind);
            }
        }
        reading.facts.read_missing(reading.client, reading.pace)?;
        if changed.is_empty() {
            return Ok(());
        }
    }
    Err(Error::Unsettled(names(changed)))
}

fn frozen_logins(tables: &Tables) -> Result<Rows> {
    let mut packer = Packer::default();
    for login in tables
        .rows(Kind::UserLogin)
        .filter(|login| login.flag(user_login::IS_FROZEN))
    {
        let user = login
            .parent(user_login::USER)
            .map(|user| user.id().to_string());
        let record = json!({ "Id": login.id().to_string(), "UserId": user, "IsFrozen": true });
        packer.push_json(record.to_string().as_bytes())?;
    }
    packer.finish()
}
