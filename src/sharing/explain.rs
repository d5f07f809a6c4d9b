//! Why: the paths of a plan that hold for one user and record, that might, and that block.

use std::fmt;

use super::evaluate::{Candidate, Evaluator, Place};
use super::limits;
use super::plan::{Label, Link, Node, PathKind, Plan, Rule, RuleSelection};
use super::subject::{OneUser, Subject};
use super::{Record, SharingError};

/// From the least favourable to the most.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum PathState {
    /// The action needs it, and it does not hold.
    Blocks,
    /// It turns on something that was left out.
    Unknown,
    Grants,
}

/// One way from a user to a record, or one thing that stands in the way.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct RecordPath {
    pub kind: PathKind,
    pub state: PathState,
    pub object: String,
    pub record_id: String,
    /// Of the rule or the permission.
    pub name: String,
    pub grantee: String,
    pub through_hierarchy: bool,
    text: String,
    /// The paths to a parent or a child.
    pub paths: Vec<RecordPath>,
}

impl fmt::Display for RecordPath {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self.state {
            PathState::Blocks if self.kind == PathKind::Restriction => "blocked by ",
            PathState::Blocks => "needs ",
            PathState::Unknown => "depends on what was left out: ",
            PathState::Grants => "",
        })?;
        f.write_str(&self.text)?;
        let is_other_row = matches!(self.kind, PathKind::Parent | PathKind::Child);
        if is_other_row && !self.record_id.is_empty() {
            write!(f, " {}", self.record_id)?;
        }
        if self.through_hierarchy {
            write!(f, ": {}, below the user in the hierarchy", self.grantee)
        } else if !self.grantee.is_empty() {
            write!(f, ": {}", self.grantee)
        } else {
            Ok(())
        }
    }
}

/// The paths, and whether some were left out for their number.
pub fn paths<'a>(
    evaluator: &Evaluator<'a, OneUser<'a>>,
    plan: &Plan,
    record: &'a Record<'a>,
) -> Result<(Vec<RecordPath>, bool), SharingError> {
    let mut explainer = Explainer {
        evaluator,
        count: 0,
    };
    let place = Place {
        object: &plan.object,
        row: Some(record),
    };
    let mut paths = Vec::new();
    explainer.walk(&plan.root, place, PathState::Grants, &mut paths);
    evaluator.within_limit()?;
    Ok((paths, explainer.count > limits::PATHS))
}

struct Explainer<'e, 'a> {
    evaluator: &'e Evaluator<'a, OneUser<'a>>,
    count: usize,
}

impl<'a> Explainer<'_, 'a> {
    fn state(&self, node: &Node, place: Place<'_, 'a>) -> PathState {
        if self.evaluator.run(node, place, true) {
            PathState::Grants
        } else if self.evaluator.hope(node, place, true) {
            PathState::Unknown
        } else {
            PathState::Blocks
        }
    }

    /// No path under the node gets a better state than `best`.
    fn walk(
        &mut self,
        node: &Node,
        place: Place<'_, 'a>,
        best: PathState,
        paths: &mut Vec<RecordPath>,
    ) {
        if self.count > limits::PATHS {
            return;
        }
        match node {
            Node::Constant(_) | Node::User(_) | Node::Field(..) => {}
            Node::Any(parts) => {
                // What blocks one way is of no interest while another way is open.
                let holds = self.evaluator.run(node, place, true);
                for part in parts {
                    if !holds || self.evaluator.run(part, place, true) {
                        self.walk(part, place, best, paths);
                    }
                }
            }
            Node::All(parts) => self.all(parts, place, best, paths),
            Node::Related(link) => self.related(link, place, best, paths),
            Node::Rules(selection) => self.rules(selection, place, best, paths),
            Node::Path(label, inner) => self.path(label, inner, place, best, paths),
        }
    }

    /// A part is only as good as those beside it. A required part is left out of that, since it is
    /// reported itself, and an admin wants to see what it blocks.
    fn all(
        &mut self,
        parts: &[Node],
        place: Place<'_, 'a>,
        best: PathState,
        paths: &mut Vec<RecordPath>,
    ) {
        let state = |part: &Node| match required_label(part) {
            Some(_) => PathState::Grants,
            None => self.state(part, place),
        };
        let states: Vec<PathState> = parts.iter().map(state).collect();
        for (position, part) in parts.iter().enumerate() {
            let mut best = best;
            for (other, state) in states.iter().enumerate() {
                if other != position && required_label(part).is_none() {
                    best = best.min(*state);
                }
            }
            if best != PathState::Blocks {
                self.walk(part, place, best, paths);
            }
        }
    }

    fn related(
        &mut self,
        link: &Link,
        place: Place<'_, 'a>,
        best: PathState,
        paths: &mut Vec<RecordPath>,
    ) {
        let mut candidates = self.evaluator.candidates(link, place);
        if candidates.is_empty()
            && let Some(label) = required_label(&link.condition)
        {
            let mut path = new_path(label, PathState::Blocks, place);
            path.text = format!("{}, and {} is blank", path.text, link.field);
            path.record_id.clear();
            self.push(paths, path);
        }
        let place_of = |candidate: &Candidate<'a>| Place {
            object: &link.object,
            row: candidate.row,
        };
        let evaluator = self.evaluator;
        let grants = |candidate: &Candidate<'a>| {
            candidate.is_certain() && evaluator.run(&link.condition, place_of(candidate), true)
        };
        if candidates.iter().any(grants) {
            candidates.retain(grants);
        }
        for candidate in &candidates {
            let best = match candidate.is_certain() {
                true => best,
                false => best.min(PathState::Unknown),
            };
            self.walk(&link.condition, place_of(candidate), best, paths);
        }
    }

    fn rules(
        &mut self,
        selection: &RuleSelection,
        place: Place<'_, 'a>,
        best: PathState,
        paths: &mut Vec<RecordPath>,
    ) {
        let user = &self.evaluator.subject;
        let numbers = user.rules(&selection.set);
        let matches = |rule: &Rule| self.evaluator.run(&rule.condition, place, true);
        let least = match selection.among(&numbers).any(matches) {
            true => PathState::Grants,
            false => PathState::Unknown,
        };
        for rule in selection.among(&numbers) {
            let state = self.state(&rule.condition, place);
            if state < least {
                continue;
            }
            let state = state.min(best);
            let text = format!("the sharing rule {}", rule.name);
            let mut path = new_path(&Label::new(PathKind::Rule, &rule.name, text), state, place);
            let grantees = &rule.to.grantees;
            path.grantee.clone_from(&rule.to.description);
            path.through_hierarchy =
                !grantees.reaches(self.evaluator.directory, &user.person, false);
            self.push(paths, path);
        }
    }

    fn path(
        &mut self,
        label: &Label,
        inner: &Node,
        place: Place<'_, 'a>,
        best: PathState,
        paths: &mut Vec<RecordPath>,
    ) {
        let own_state = self.state(inner, place);
        let is_only_a_limit = matches!(label.kind, PathKind::Restriction | PathKind::PrivateRecord);
        match own_state {
            PathState::Blocks if !label.is_required => return,
            PathState::Grants if is_only_a_limit => return,
            _ => {}
        }
        let mut path = new_path(label, own_state.min(best), place);
        if let Some(field) = &label.grantee
            && let Some(value) = place.row.and_then(|row| row.get(field))
            && let Some(grantee) = self.evaluator.principal(value)
        {
            let user = &self.evaluator.subject;
            path.grantee = grantee.describe();
            path.through_hierarchy =
                user.reached(&grantee, true, true) && !user.reached(&grantee, false, true);
        }
        let is_other_row = matches!(label.kind, PathKind::Parent | PathKind::Child);
        if is_other_row && (place.row.is_some() || own_state == PathState::Blocks) {
            self.walk(inner, place, PathState::Grants, &mut path.paths);
        }
        self.push(paths, path);
    }

    /// A plan may hold one grant twice, as a transfer's does.
    fn push(&mut self, paths: &mut Vec<RecordPath>, path: RecordPath) {
        if paths.contains(&path) {
            return;
        }
        self.count += 1;
        if self.count <= limits::PATHS {
            paths.push(path);
        }
    }
}

fn required_label(node: &Node) -> Option<&Label> {
    match node {
        Node::Path(label, _) if label.is_required => Some(label),
        Node::Related(link) => required_label(&link.condition),
        _ => None,
    }
}

fn new_path(label: &Label, state: PathState, place: Place<'_, '_>) -> RecordPath {
    RecordPath {
        kind: label.kind,
        state,
        object: place.object.to_string(),
        record_id: place.row.map(Record::id).unwrap_or_default().into_owned(),
        name: label.name.clone(),
        grantee: String::new(),
        through_hierarchy: false,
        text: label.text.clone(),
        paths: Vec::new(),
    }
}
