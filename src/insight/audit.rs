//! What an auditor looks for in an org.

mod gaps;
mod sets;
mod unusable;
mod users;

use foldhash::HashMap;
use roaring::RoaringBitmap;

use super::words::noun;
use crate::model::schema::permission_set;
use crate::model::{Kind, Millis, name};
use crate::snapshot::diff::{Coverage, Named};
use crate::snapshot::{Clock, Snapshot};
use crate::tables::{Handle, Row};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, clap::ValueEnum)]
pub enum Topic {
    /// Holders of powerful permissions
    Powerful,
    /// Inactive users who still hold sets
    Inactive,
    /// Assignments about to expire
    Expiring,
    /// Assignments that add nothing
    Redundant,
    /// Field permissions that no holder can use for lack of object access
    Unusable,
    /// Profiles, sets and groups that no active user holds
    Unassigned,
    /// Sets and groups that give nothing
    Empty,
}

impl Topic {
    pub fn word(self) -> &'static str {
        self.words().0
    }

    pub fn heading(self) -> &'static str {
        self.words().1
    }

    fn words(self) -> (&'static str, &'static str) {
        match self {
            Self::Powerful => ("powerful", "Holders of powerful permissions"),
            Self::Inactive => ("inactive", "Inactive users who still hold sets"),
            Self::Expiring => ("expiring", "Assignments about to expire"),
            Self::Redundant => ("redundant", "Assignments that add nothing"),
            Self::Unusable => ("unusable", "Field permissions that no holder can use"),
            Self::Unassigned => (
                "unassigned",
                "Profiles, sets and groups that no active user holds",
            ),
            Self::Empty => ("empty", "Sets and groups that give nothing"),
        }
    }

    pub fn needs_users(self) -> bool {
        !matches!(self, Self::Powerful | Self::Empty)
    }
}

pub struct Finding {
    pub topic: Topic,
    pub subject: Named,
    /// The permission, set or object that it is about, if any.
    pub item: String,
    pub detail: String,
    /// Orders the findings of a topic, before their subjects do.
    rank: i64,
}

struct Audit<'a> {
    snapshot: &'a Snapshot,
    clock: &'a Clock,
    /// Assignments that expire up to this moment are about to.
    horizon: Millis,
    /// The wanted topics that can be assessed.
    topics: Vec<Topic>,
    /// Every profile, set and group.
    grantors: HashMap<Handle, Named>,
    /// The slots of the active users who are assigned each.
    assignees: HashMap<Handle, RoaringBitmap>,
    findings: Vec<Finding>,
}

/// The findings of these topics, in the order of [`Topic`]. [`Topic::gaps`] says how far each was assessed.
pub fn audit(
    snapshot: &Snapshot,
    topics: &[Topic],
    expiring_within: Millis,
    clock: &Clock,
) -> Vec<Finding> {
    let tables = snapshot.tables();
    let sets = tables
        .rows(Kind::PermissionSet)
        .filter(|set| set.link(permission_set::GROUP).is_none());
    let rows: Vec<Row<'_>> = sets.chain(tables.rows(Kind::PermissionSetGroup)).collect();
    let mut topics = topics.to_vec();
    topics.retain(|topic| !topic.rests_on_absence() || !topic.gaps(snapshot).has_essential());
    let compares = topics
        .iter()
        .any(|topic| matches!(topic, Topic::Redundant | Topic::Empty));
    let mut audit = Audit {
        snapshot,
        clock,
        horizon: clock.now().saturating_add(expiring_within),
        topics,

        grantors: rows
            .iter()
            .map(|row| (row.handle(), Named::of(*row)))
            .collect(),
        assignees: HashMap::default(),
        findings: Vec::new(),
    };
    let coverage = compares.then(|| Coverage::of(snapshot));
    audit.users(coverage.as_ref());
    audit.sets(&rows, coverage.as_ref());
    audit.findings.sort_by_cached_key(|finding| {
        (
            finding.topic,
            finding.rank,
            finding.subject.kind,
            name::folded(&finding.subject.name),
            finding.item.clone(),
        )
    });
    audit.findings
}

impl Audit<'_> {
    fn wants(&self, topic: Topic) -> bool {
        self.topics.contains(&topic) && (!topic.needs_users() || self.has_users())
    }

    fn has_users(&self) -> bool {
        self.snapshot.tables().len(Kind::User) > 0
    }

    fn report(
        &mut self,
        (topic, rank): (Topic, i64),
        subject: Row<'_>,
        item: impl Into<String>,
        detail: String,
    ) {
        if self.wants(topic) {
            self.findings.push(Finding {
                topic,
                subject: Named::of(subject),
                item: item.into(),
                detail,
                rank,
            });
        }
    }

    /// "set Sales".
    fn label(&self, grantor: Handle) -> String {
        self.grantors
            .get(&grantor)
            .map(|named| format!("{} {}", noun(named.kind), named.name))
            .unwrap_or_default()
    }

    fn is_profile(&self, grantor: Handle) -> bool {
        let is_owned = |set: Row<'_>| {
            set.flag(permission_set::IS_OWNED_BY_PROFILE)
                || set.link(permission_set::PROFILE).is_some()
        };
        grantor.kind == Kind::PermissionSet
            && self.snapshot.tables().row(grantor).is_some_and(is_owned)
    }
}
