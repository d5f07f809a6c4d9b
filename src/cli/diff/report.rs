//! All that `grantd diff` says, and its form as a table and as CSV.

use std::collections::BTreeSet;

use anyhow::Result;

use super::side::Side;
use crate::cli::effect;
use crate::cli::output::{Output, Table};
use crate::insight::{SharingChange, gaps_in_sets, listed, sharing_changes, summarize};
use crate::model::{Kind, name, not_assessed};
use crate::proto::v1::AccessEffect;
use crate::snapshot::Clock;
use crate::snapshot::diff::{Diff, Direction, Options};

/// How many profiles a note names.
const MAX_PROFILES: usize = 10;
/// How many users a change of sharing names, unless all is shown.
const MAX_NAMES: usize = 3;
pub const SHARING_HEADING: &str = "Access to records";
const ADVICE: &str = "--all shows everything";

pub struct Report<'a> {
    pub diff: Diff<'a>,
    /// Changes that reach no check yet. They are left out where sets are compared.
    pub unheld_sets: Option<Diff<'a>>,
    pub inactive_users: Option<Diff<'a>>,
    pub sharing: Vec<SharingChange>,
    /// Sentences on what a side's input lacks.
    pub not_assessed: Vec<String>,
    /// Whether so much is lacking that "nobody's access changes" would be a guess.
    pub is_partial: bool,
    pub notes: Vec<String>,
}

/// Changes that reach no check yet.
pub struct Section {
    pub heading: &'static str,
    /// Ends each of its sentences, where they stand without the heading.
    suffix: &'static str,
    pub effect: AccessEffect,
}

impl<'a> Report<'a> {
    pub fn new(old: &'a Side, new: &'a Side, options: Options) -> Self {
        let clock = Clock::system();
        let mut report = Self {
            diff: Diff::between(&old.snapshot, &new.snapshot, options, &clock),
            unheld_sets: None,
            inactive_users: None,
            sharing: sharing_changes(&old.snapshot, &new.snapshot, &clock),
            not_assessed: Vec::new(),
            is_partial: false,
            notes: Vec::new(),
        };
        if !report.diff.of_sets {
            report.unheld_sets = Some(Diff::of_unheld_sets(
                &old.snapshot,
                &new.snapshot,
                options,
                &clock,
            ));
            report.inactive_users = Some(Diff::of_inactive_users(
                &old.snapshot,
                &new.snapshot,
                options,
                &clock,
            ));
        }
        report.note_gaps(old, new);
        report.note_overlays(new);
        report
    }

    fn note_gaps(&mut self, old: &Side, new: &Side) {
        let [in_old, in_new] = [old, new].map(|side| {
            let gaps = gaps_in_sets(&side.snapshot);
            if self.diff.of_sets {
                return gaps;
            }
            gaps.and(side.snapshot.table_gap(Kind::PermissionSetAssignment))
        });
        self.is_partial = in_old.has_essential() || in_new.has_essential();
        if in_old == in_new {
            self.not_assessed
                .extend(not_assessed("Other access", &in_old));
            return;
        }
        self.not_assessed
            .extend(not_assessed("Other access in OLD", &in_old));
        self.not_assessed
            .extend(not_assessed("Other access in NEW", &in_new));
        self.notes.push(
            "Whatever the input of only one side has is shown as a gain or a loss".to_owned(),
        );
    }

    fn note_overlays(&mut self, new: &Side) {
        let findings = self
            .unheld_sets
            .iter()
            .chain([&self.diff])
            .flat_map(|diff| &diff.findings);
        let mut profiles = BTreeSet::new();
        for finding in findings.filter(|finding| finding.direction == Direction::Loss) {
            if let Some(through) = &finding.through
                && through.kind == Kind::Profile
            {
                profiles.extend(
                    new.overlay_profiles
                        .iter()
                        .find(|profile| name::same(profile, &through.name)),
                );
            }
        }
        if !profiles.is_empty() {
            self.notes.push(format!(
                "A profile in a project is an overlay, so an entry that its file leaves out is not revoked by a \
                 deployment, although it is shown as a loss here. Set the entry to false to revoke it. This concerns {}",
                listed(profiles, MAX_PROFILES, "profiles")
            ));
        }
    }

    pub fn effect(&self, limit: Option<usize>) -> AccessEffect {
        summarize(&self.diff, limit).into()
    }

    /// Those that have any change.
    pub fn sections(&self, limit: Option<usize>) -> Vec<Section> {
        let all = [
            (
                &self.unheld_sets,
                "Profiles, sets and groups that no active user holds",
                "and no active user holds it",
            ),
            (
                &self.inactive_users,
                "Inactive and frozen users, once they are active",
                "once active",
            ),
        ];
        let mut sections = Vec::new();
        for (diff, heading, suffix) in all {
            let Some(diff) = diff else {
                continue;
            };
            let effect = AccessEffect::from(summarize(diff, limit));
            if !effect.changes.is_empty() || effect.omitted > 0 {
                sections.push(Section {
                    heading,
                    suffix,
                    effect,
                });
            }
        }
        sections
    }

    /// The changes to sharing, in the form of the others. `None` where there is none.
    pub fn sharing_effect(&self, limit: Option<usize>) -> Option<AccessEffect> {
        let max_names = limit.map_or(usize::MAX, |_| MAX_NAMES);
        let mut effect = AccessEffect::default();
        for change in self.sharing.iter().take(limit.unwrap_or(usize::MAX)) {
            effect.changes.push(change.summary(max_names).into());
        }
        effect.omitted = (self.sharing.len() - effect.changes.len()) as u64;
        (!self.sharing.is_empty()).then_some(effect)
    }

    /// Whether some check, of a permission or of a record, may be answered otherwise.
    pub fn changes_access(&self) -> bool {
        let concerns_someone =
            |change: &SharingChange| self.diff.of_sets || !change.usernames.is_empty();
        !self.diff.affected.is_empty() || self.sharing.iter().any(concerns_someone)
    }

    /// The sentences that qualify the answer.
    pub fn remarks(&self) -> impl Iterator<Item = &String> {
        self.not_assessed.iter().chain(&self.notes)
    }

    pub fn verdict(&self, effect: &AccessEffect) -> String {
        if effect.affected == 0 && self.changes_access() {
            return "Access to records changes, and no permission on an object or a field does."
                .to_owned();
        }
        if self.is_partial && effect.affected == 0 {
            return "No change was found, but some access was not assessed.".to_owned();
        }
        effect::verdict(effect)
    }

    pub fn print_table(&self, output: &mut Output, limit: Option<usize>) -> Result<()> {
        let effect = self.effect(limit);
        effect::print_changes(output, &effect, ADVICE)?;
        if let Some(sharing) = self.sharing_effect(limit) {
            output.line(format!("{SHARING_HEADING}:"))?;
            effect::print_changes(output, &sharing, ADVICE)?;
        }
        for section in self.sections(limit) {
            output.line(format!("{}:", section.heading))?;
            effect::print_changes(output, &section.effect, ADVICE)?;
        }
        for remark in self.remarks() {
            output.line(remark)?;
        }
        output.line(self.verdict(&effect))
    }

    /// A row for each user on each line. Only a change to a check has the direction `gain` or `loss`.
    pub fn print_csv(&self, output: &mut Output) -> Result<()> {
        let effect = self.effect(None);
        let mut rows = Vec::new();
        for change in &effect.changes {
            let (direction, risk) = effect::words(change);
            for name in &change.examples {
                rows.push([name, direction, risk, &change.description].map(Into::into));
            }
        }
        for change in &self.sharing {
            let nobody = change.usernames.is_empty().then_some("");
            for name in change.usernames.iter().map(String::as_str).chain(nobody) {
                rows.push([name, "sharing", "", &change.description].map(Into::into));
            }
        }
        for section in self.sections(None) {
            for change in &section.effect.changes {
                let (direction, risk) = effect::words(change);
                let direction = format!("latent {direction}");
                let description = format!("{}, {}", change.description, section.suffix);
                for name in &change.examples {
                    rows.push([name, &direction, risk, &description].map(Into::into));
                }
            }
        }
        for sentence in &self.not_assessed {
            rows.push(["", "not assessed", "", sentence].map(Into::into));
        }
        for sentence in &self.notes {
            rows.push(["", "note", "", sentence].map(Into::into));
        }
        output.table(&Table::new(&["name", "direction", "risk", "change"], rows))?;
        match effect::left_out(&effect) {
            Some(what) => output.note(format!("{what}: {ADVICE}")),
            None => Ok(()),
        }
    }
}
