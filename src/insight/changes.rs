//! Folds the findings of a diff into lines that a person can read, the dangerous ones first.

mod obvious;
mod phrases;

use std::borrow::Cow;
use std::cmp::Reverse;
use std::collections::BTreeMap;

use indicatif::HumanCount;
use obvious::Obvious;
use phrases::{Phrases, Rank};
use roaring::RoaringBitmap;

use super::risk::Risk;
use super::words::{listed, moment, noun, the};
use crate::model::name;
use crate::snapshot::diff::{Condition, Diff, Direction, Event, Named, Turnover};

/// One thing that happens to some subjects.
pub struct Line {
    pub risk: Risk,
    pub direction: Option<Direction>,
    pub is_conditional: bool,
    pub subjects: RoaringBitmap,
    rank: Rank,
    /// The sentence from its verb on.
    predicate: String,
}

impl Line {
    /// "412 users gain Delete on Invoice__c through the group Support".
    pub fn sentence(&self, diff: &Diff<'_>) -> String {
        let only = match self.subjects.min() {
            Some(number) if self.subjects.len() == 1 => diff.subject(number),
            _ => None,
        };
        let subject = match (only.map(Named::of), diff.of_sets) {
            (Some(named), true) => the(&named),
            (Some(named), false) => named.name.to_string(),
            (None, true) => format!(
                "{} profiles, sets and groups",
                HumanCount(self.subjects.len())
            ),
            (None, false) => format!("{} users", HumanCount(self.subjects.len())),
        };
        format!("{subject} {}", self.predicate)
    }
}

/// The first `most` names, in alphabetical order. A set and a group may share one, so those read `set:Sales`.
pub fn names(diff: &Diff<'_>, subjects: &RoaringBitmap, most: usize) -> Vec<String> {
    let rows = subjects.iter().filter_map(|number| diff.subject(number));
    let spelled = rows.map(|row| match row.name() {
        username if !diff.of_sets && !username.is_empty() => Cow::Borrowed(username),
        _ if !diff.of_sets => row.full_name().into(),
        _ => {
            let Named { kind, name } = Named::of(row);
            format!("{}:{name}", noun(kind)).into()
        }
    });
    let mut names: Vec<_> = spelled.collect();
    if most < names.len() {
        names.select_nth_unstable_by(most, |a, b| name::compare(a, b));
        names.truncate(most);
    }
    names.sort_by_cached_key(|name| name::folded(name));
    names.into_iter().map(Cow::into_owned).collect()
}

/// Every affected subject of a complete diff is on some line. A line lists about `most` names of a kind.
pub fn lines(diff: &Diff<'_>, most: usize) -> Vec<Line> {
    let obvious = Obvious::new(diff);
    let mut groups = BTreeMap::<_, Phrases<'_>>::new();
    for finding in &diff.findings {
        let key = (finding.direction, &finding.condition, &finding.through);
        obvious.add_the_rest(finding, groups.entry(key).or_default());
    }
    let mut lines = Vec::new();
    for turnover in &diff.turnover {
        lines.push(turnover_line(turnover, most));
    }
    for ((direction, condition, through), phrases) in groups {
        let circumstances = circumstances(through.as_ref(), condition, diff.of_sets);
        for phrase in phrases.finish(most) {
            let verb = verb(direction, &phrase.subjects);
            lines.push(Line {
                risk: phrase.risk,
                direction: Some(direction),
                is_conditional: *condition != Condition::default(),
                rank: phrase.rank,
                predicate: format!("{verb} {}{circumstances}", phrase.text),
                subjects: phrase.subjects,
            });
        }
    }
    lines.sort_by_key(|line| {
        (
            line.risk,
            line.is_conditional,
            line.rank,
            line.direction,
            Reverse(line.subjects.len()),
        )
    });
    lines
}

fn verb(direction: Direction, subjects: &RoaringBitmap) -> &'static str {
    match (direction, subjects.len()) {
        (Direction::Gain, 1) => "gains",
        (Direction::Gain, _) => "gain",
        (Direction::Loss, 1) => "loses",
        (Direction::Loss, _) => "lose",
    }
}

fn circumstances(through: Option<&Named>, condition: &Condition, of_sets: bool) -> String {
    let mut text = match through {
        Some(_) if of_sets => String::new(),
        Some(grantor) => format!(" through {}", the(grantor)),
        None => " through a change to the object or field itself".to_owned(),
    };
    if !condition.activated.is_empty() {
        text += &format!(
            ", with {} activated",
            listed(&condition.activated, usize::MAX, "")
        );
    }
    if let Some(from) = condition.from {
        text += &format!(", after an expiry on {}", moment(from));
    }
    text
}

fn turnover_line(turnover: &Turnover, most: usize) -> Line {
    let is = if turnover.users.len() == 1 {
        "is"
    } else {
        "are"
    };
    let event = event_word(turnover.event);
    let direction = turnover.event.direction();
    let predicate = match direction {
        None => format!("{is} known by another username, id or federation identifier"),
        Some(Direction::Loss) => format!(
            "{is} {event}, and {} all access",
            verb(Direction::Loss, &turnover.users)
        ),
        Some(Direction::Gain) if turnover.through.is_empty() => {
            format!("{is} {event}, with nothing assigned")
        }
        Some(Direction::Gain) => {
            let sources = listed(turnover.through.iter().map(the), most, "");
            format!(
                "{is} {event}, and {} access through {sources}",
                verb(Direction::Gain, &turnover.users)
            )
        }
    };
    Line {
        risk: Risk::Normal,
        direction,
        is_conditional: false,
        subjects: turnover.users.clone(),
        rank: Rank::Users,
        predicate,
    }
}

pub fn event_word(event: Event) -> &'static str {
    match event {
        Event::Added => "added",
        Event::Activated => "activated",
        Event::Unfrozen => "unfrozen",
        Event::Renamed => "renamed",
        Event::Removed => "removed",
        Event::Deactivated => "deactivated",
        Event::Frozen => "frozen",
    }
}
