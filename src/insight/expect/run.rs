//! Holds one expectation against an org. A name that means nothing fails it, so that a misspelling never passes as a denial.

use roaring::RoaringBitmap;

use super::{Claim, Evidence, Expectation, Failure, Subject};
use crate::insight::risk::Risk;
use crate::insight::words::{listed, noun, the, user_spelling};
use crate::model::schema::permission_set;
use crate::model::{Gaps, Id, Kind, Permission, name, not_assessed};
use crate::snapshot::diff::Named;
use crate::snapshot::{Clock, ListOptions, Snapshot};
use crate::tables::{Handle, Row};

/// How many offenders a failure names, and how many of them it explains.
const MAX_NAMED: usize = 20;
const MAX_EXPLAINED: usize = 3;

struct Evaluation<'a> {
    snapshot: &'a Snapshot,
    expectation: &'a Expectation,
    clock: Clock,
}

pub fn run(snapshot: &Snapshot, expectation: &Expectation, clock: &Clock) -> Result<(), Failure> {
    let evaluation = Evaluation {
        snapshot,
        expectation,
        clock: Clock::at(expectation.at.unwrap_or_else(|| clock.now())),
    };
    for name in &expectation.activated {
        evaluation
            .find(Kind::PermissionSetGroup, name)
            .or_else(|_| evaluation.find(Kind::PermissionSet, name))?;
    }
    // A grant that the input shows is there whatever else it lacks. Only an absence is in doubt.
    match &expectation.claim {
        Claim::OnRecord(claim, action, record) => {
            Ok(record.hold(snapshot, expectation, claim, *action, &evaluation.clock)?)
        }
        Claim::Can(subject, permission) => {
            let outcome = evaluation.one(subject, permission, true);
            if outcome.is_err() {
                evaluation.check_is_assessed(subject.kind, permission)?;
            }
            outcome
        }
        Claim::Cannot(subject, permission) => {
            evaluation.one(subject, permission, false)?;
            evaluation.check_is_assessed(subject.kind, permission)
        }
        Claim::Only(allowed, permissions) => {
            evaluation.only(allowed, permissions)?;
            for permission in permissions {
                evaluation.check_is_assessed(Kind::User, permission)?;
            }
            Ok(())
        }
    }
}

impl<'a> Evaluation<'a> {
    /// A user, or the set or group that is assigned for the name: for a profile, its set.
    fn find(&self, kind: Kind, wanted: &str) -> Result<Row<'a>, String> {
        let tables = self.snapshot.tables();
        if kind == Kind::User {
            return self
                .snapshot
                .user(wanted)
                .ok_or_else(|| self.snapshot.user_hint(wanted).unwrap_or_default());
        }
        let found = tables
            .by_id(kind, &Id::new(wanted))
            .map_or_else(|| tables.named(kind, wanted), |row| vec![row]);
        match *found {
            [only] if kind != Kind::Profile => Ok(only),
            [only] => only
                .children(permission_set::PROFILE)
                .next()
                .ok_or_else(|| format!("the profile {wanted:?} has no set")),
            [] => {
                let nearest = name::nearest(wanted, tables.rows(kind).map(|row| row.full_name()));
                let hint = nearest
                    .map(|nearest| format!(": did you mean {nearest:?}?"))
                    .unwrap_or_default();
                Err(format!("there is no {} {wanted:?}{hint}", noun(kind)))
            }
            _ => Err(format!(
                "more than one {} is called {wanted:?}: add its namespace",
                noun(kind)
            )),
        }
    }

    fn gaps(&self, subject: Kind, permission: &Permission<String>) -> Gaps {
        if subject == Kind::User && self.snapshot.tables().len(Kind::User) > 0 {
            self.snapshot
                .gaps_for_users(permission.borrowed())
                .essential()
        } else {
            self.snapshot
                .gaps_for_sets(permission.borrowed())
                .essential()
        }
    }

    fn check_is_assessed(
        &self,
        subject: Kind,
        permission: &Permission<String>,
    ) -> Result<(), Failure> {
        match not_assessed(permission, &self.gaps(subject, permission)) {
            Some(message) => Err(Failure {
                is_assessed: false,
                ..message.into()
            }),
            None => Ok(()),
        }
    }

    /// Fails where nothing in the org names the permission, which is then likely misspelt.
    fn check_is_known(&self, permission: &Permission<String>) -> Result<(), String> {
        let is_meant = self.expectation.allows_unknown
            || Risk::of(permission.borrowed()) == Risk::Critical
            || !self.gaps(Kind::PermissionSet, permission).is_empty();
        let hint = (!is_meant)
            .then(|| self.snapshot.name_hint(permission.borrowed()))
            .flatten();
        hint.map_or(Ok(()), |hint| {
            Err(format!(
                "{hint} (if the name is right, add `allow_unknown: true`)"
            ))
        })
    }

    fn evidence(&self, user: &str, permission: &Permission<String>) -> Evidence {
        let explanation = self.snapshot.explain(
            user,
            permission.borrowed(),
            &self.expectation.activated,
            &self.clock,
        );
        Evidence {
            user: user.to_owned(),
            permission: permission.clone(),
            explanation,
        }
    }

    /// For a holder, whose permission may take an activation.
    fn against(&self, user: &Row<'_>, spelling: &str, permission: &Permission<String>) -> Evidence {
        let mut evidence = self.evidence(spelling, permission);
        if !evidence.explanation.decision.allowed() {
            let sessions = self
                .snapshot
                .assigned_to(*user)
                .filter(|one| one.session_based);
            let names: Vec<_> = sessions
                .filter_map(|one| Some(self.snapshot.tables().row(one.grantor)?.full_name()))
                .collect();
            evidence.explanation =
                self.snapshot
                    .explain(spelling, permission.borrowed(), &names, &self.clock);
            evidence
                .explanation
                .notes
                .push("this takes an activation".into());
        }
        evidence
    }

    /// A field counts whether or not its object comes with it, since that may come from another set.
    fn givers(&self, permission: &Permission<String>) -> Vec<Row<'a>> {
        self.snapshot
            .givers(permission.borrowed())
            .into_iter()
            .map(|giver| giver.row)
            .collect()
    }

    fn one(
        &self,
        subject: &Subject,
        permission: &Permission<String>,
        expected: bool,
    ) -> Result<(), Failure> {
        let row = self.find(subject.kind, &subject.name)?;
        self.check_is_known(permission)?;
        if subject.kind != Kind::User {
            let gives = self
                .snapshot
                .held_through([row.handle()])
                .check(permission.borrowed())
                .allowed()
                || self
                    .givers(permission)
                    .iter()
                    .any(|giver| giver.handle() == row.handle());
            let verb = if gives { "gives" } else { "does not give" };
            return if gives == expected {
                Ok(())
            } else {
                Err(format!("{subject} {verb} {permission}").into())
            };
        }
        let decision = self.snapshot.check(
            &subject.name,
            permission.borrowed(),
            &self.expectation.activated,
            &self.clock,
        );
        if decision.allowed() == expected {
            return Ok(());
        }
        Err(Failure {
            message: None,
            evidence: vec![self.evidence(&subject.name, permission)],
            is_assessed: true,
        })
    }

    /// A permission that takes an activation counts: its holder can have it whenever they like.
    fn only(&self, allowed: &[Subject], permissions: &[Permission<String>]) -> Result<(), Failure> {
        let allowed = allowed
            .iter()
            .map(|subject| Ok(self.find(subject.kind, &subject.name)?.handle()));
        let allowed: foldhash::HashSet<Handle> = allowed.collect::<Result<_, String>>()?;
        for permission in permissions {
            self.check_is_known(permission)?;
        }
        let tables = self.snapshot.tables();
        if tables.len(Kind::User) == 0 {
            return self.only_grantors(&allowed, permissions);
        }
        let options = ListOptions {
            include_session_based: true,
            ..ListOptions::default()
        };
        let holders = permissions
            .iter()
            .map(|one| self.snapshot.holders(one.borrowed(), options, &self.clock));
        let holders: RoaringBitmap = holders.reduce(|all, more| all & more).unwrap_or_default();
        let is_allowed = |user: &Row<'_>| {
            allowed.contains(&user.handle())
                || self
                    .snapshot
                    .assigned_to(*user)
                    .any(|one| one.is_current(&self.clock) && allowed.contains(&one.grantor))
        };
        let users = holders.iter().filter_map(|slot| {
            tables.row(Handle {
                kind: Kind::User,
                slot,
            })
        });
        let mut others: Vec<_> = users.filter(|user| !is_allowed(user)).collect();
        others.sort_by_cached_key(|user| name::folded(user.name()));
        let evidence = others.iter().take(MAX_EXPLAINED).flat_map(|user| {
            let spelling = user_spelling(self.snapshot, &user.id(), user.name());
            permissions
                .iter()
                .map(move |permission| self.against(user, &spelling, permission))
        });
        fail_if_any(
            others.iter().map(Row::full_name).collect(),
            evidence.collect(),
        )
    }

    fn only_grantors(
        &self,
        allowed: &foldhash::HashSet<Handle>,
        permissions: &[Permission<String>],
    ) -> Result<(), Failure> {
        let is_free = |one: &&Permission<String>| {
            self.snapshot
                .held_through([])
                .check(one.borrowed())
                .allowed()
        };
        let mut givers = permissions
            .iter()
            .filter(|one| !is_free(one))
            .map(|one| self.givers(one));
        let mut others = givers
            .next()
            .ok_or_else(|| "every active user has it, without any set".to_owned())?;
        for more in givers {
            let more: foldhash::HashSet<_> = more.iter().map(Row::handle).collect();
            others.retain(|row| more.contains(&row.handle()));
        }
        let mut others: Vec<_> = others
            .into_iter()
            .filter(|row| !allowed.contains(&row.handle()))
            .map(Named::of)
            .collect();
        others.sort();
        fail_if_any(others.iter().map(the).collect(), Vec::new())
    }
}

fn fail_if_any(offenders: Vec<String>, evidence: Vec<Evidence>) -> Result<(), Failure> {
    let verb = match offenders.len() {
        0 => return Ok(()),
        1 => "has",
        _ => "have",
    };
    Err(Failure {
        message: Some(format!("but {} {verb}", listed(offenders, MAX_NAMED, ""))),
        evidence,
        is_assessed: true,
    })
}
