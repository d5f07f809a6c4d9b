//! All that `grantd diff` says, and its form as a table and as CSV.

use anyhow::Result;

use crate::cli::effect;
use crate::cli::output::{Output, Table};
use crate::insight::summarize;
use crate::proto::v1::AccessEffect;
use crate::snapshot::diff::Diff;

const ADVICE: &str = "--all shows everything";

pub struct Report<'a> {
    pub diff: Diff<'a>,
    /// Changes that reach no check yet. They are left out where sets are compared.
    pub unheld_sets: Option<Diff<'a>>,
    pub inactive_users: Option<Diff<'a>>,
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

impl Report<'_> {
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

    /// The sentences that qualify the answer.
    pub fn remarks(&self) -> impl Iterator<Item = &String> {
        self.not_assessed.iter().chain(&self.notes)
    }

    pub fn verdict(&self, effect: &AccessEffect) -> String {
        if self.is_partial && effect.affected == 0 {
            return "No change was found, but some access was not assessed.".to_owned();
        }
        effect::verdict(effect)
    }

    pub fn print_table(&self, output: &mut Output, limit: Option<usize>) -> Result<()> {
        let effect = self.effect(limit);
        effect::print_changes(output, &effect, ADVICE)?;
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
