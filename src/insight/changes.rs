//! Folds the findings of a diff into lines that a person can read, the dangerous ones first.

mod phrases;

use std::borrow::Cow;
use std::cmp::Reverse;
use std::collections::BTreeMap;

use foldhash::HashMap;
use indicatif::HumanCount;
use phrases::{Phrase, Phrases, Rank};
use roaring::RoaringBitmap;

pub use super::risk::Risk;
use super::words::{listed, moment, noun, the};
use crate::model::{ObjectAccess, Permission, name};
use crate::snapshot::diff::{ANY, Condition, Diff, Direction, Event, Finding, Named, Turnover};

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
        let only = self
            .subjects
            .min()
            .filter(|_| self.subjects.len() == 1)
            .and_then(|number| diff.subject(number));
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
    let (obvious, mut groups) = (Obvious::new(diff), BTreeMap::<_, Phrases<'_>>::new());
    for finding in &diff.findings {
        let phrases = groups
            .entry((finding.direction, &finding.condition, &finding.through))
            .or_default();
        obvious.tell_the_rest(finding, phrases);
    }
    let mut lines: Vec<_> = diff
        .turnover
        .iter()
        .map(|turnover| turnover_line(turnover, most))
        .collect();
    for ((direction, condition, through), phrases) in groups {
        let circumstances = circumstances(through.as_ref(), condition, diff.of_sets);
        lines.extend(phrases.finish(most).into_iter().map(
            |Phrase {
                 risk,
                 rank,
                 subjects,
                 text,
             }| Line {
                risk,
                direction: Some(direction),
                is_conditional: *condition != Condition::default(),
                rank,
                predicate: format!("{} {text}{circumstances}", verb(direction, &subjects)),
                subjects,
            },
        ));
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
    text.extend(
        condition
            .from
            .map(|from| format!(", after an expiry on {}", moment(from))),
    );
    text
}

fn turnover_line(
    Turnover {
        event,
        users,
        through,
    }: &Turnover,
    most: usize,
) -> Line {
    let is = if users.len() == 1 { "is" } else { "are" };
    let sources = listed(through.iter().map(the), most, "");
    let predicate = match event.direction() {
        None => format!("{is} known by another username, id or federation identifier"),
        Some(direction) => {
            let (event, verb) = (event_word(*event), verb(direction, users));
            match direction {
                Direction::Loss => format!("{is} {event}, and {verb} all access"),
                Direction::Gain if through.is_empty() => {
                    format!("{is} {event}, with nothing assigned")
                }
                Direction::Gain => format!("{is} {event}, and {verb} access through {sources}"),
            }
        }
    };
    let (direction, subjects) = (event.direction(), users.clone());
    Line {
        risk: Risk::Normal,
        direction,
        is_conditional: false,
        subjects,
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

/// Whose changes go without saying, given another line about them.
#[derive(Default)]
struct Obvious<'a> {
    /// Who gains or loses an access on every object at once, which the line for ModifyAllData or ViewAllData tells.
    on_every_object: HashMap<(Direction, &'a Condition, ObjectAccess), RoaringBitmap>,
    /// Who has a change that is not merely implied.
    stated: HashMap<(Direction, &'a Condition), RoaringBitmap>,
    arrivals: RoaringBitmap,
}

impl<'a> Obvious<'a> {
    fn new(diff: &'a Diff<'_>) -> Self {
        let mut obvious = Self::default();
        for turnover in diff
            .turnover
            .iter()
            .filter(|turnover| turnover.event.direction().is_some())
        {
            obvious.arrivals |= &turnover.users;
        }
        for finding @ Finding {
            direction,
            condition,
            subjects,
            ..
        } in &diff.findings
        {
            if finding.stated().next().is_some() {
                *obvious.stated.entry((*direction, condition)).or_default() |= subjects;
            }
            for permission in finding.stated() {
                let Permission::Object {
                    object: ANY,
                    access,
                } = permission
                else {
                    break;
                };
                *obvious
                    .on_every_object
                    .entry((*direction, condition, access))
                    .or_default() |= subjects;
            }
        }
        obvious
    }

    fn tell_the_rest<'f>(&self, finding: &'f Finding, phrases: &mut Phrases<'f>) {
        let Finding {
            direction,
            condition,
            subjects,
            ..
        } = finding;
        let without = |others: Option<&RoaringBitmap>| {
            others.map_or_else(|| subjects.clone(), |others| subjects - others)
        };
        if finding.implied().next().is_some() {
            phrases.add_fields(
                finding.implied(),
                &without(self.stated.get(&(*direction, condition))),
            );
        }
        for permission in finding.stated() {
            let told = match permission {
                Permission::Field { .. } => return phrases.add_fields(finding.stated(), subjects),
                Permission::Object { access, .. } => {
                    self.on_every_object.get(&(*direction, condition, access))
                }
                _ => Some(&self.arrivals).filter(|_| Risk::of(permission) == Risk::Normal),
            };
            phrases.add(permission, without(told));
        }
    }
}
