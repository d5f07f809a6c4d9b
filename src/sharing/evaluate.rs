//! Runs a plan on the rows that a caller sent: for one user in a check, or for all in a list.

use std::borrow::Cow;
use std::cell::{Cell, RefCell};
use std::collections::BTreeSet;
use std::rc::Rc;

use super::comparison::ValueType;
use super::directory::{Directory, Principal};
use super::name::Name;
use super::plan::{FieldTest, Link, Node, Plan, Relation, Wanted};
use super::related::Related;
use super::subject::{Subject, UserSet};
use super::{FieldValue, Record, SharingError, limits};

/// What the caller left out that might have allowed more.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Gaps {
    /// Fields, as in `Case.Origin`, and parents, as in `Account`.
    pub missing: BTreeSet<String>,
    /// Sentences for a person.
    pub notes: BTreeSet<String>,
}

/// One unknown fact.
struct Gap {
    object: Name,
    /// `None` for a whole row.
    field: Option<Name>,
    /// Set where the field was sent, but does not hold this.
    expected: Option<ValueType>,
}

/// The row that a node is about.
#[derive(Clone, Copy)]
pub struct Place<'p, 'a> {
    pub object: &'p Name,
    /// `None` for a parent that was not sent: all of its fields are unknown.
    pub row: Option<&'a Record<'a>>,
}

/// A row that a link may lead to.
pub struct Candidate<'a> {
    pub row: Option<&'a Record<'a>>,
    /// Why it is not certain that the row is there and related.
    doubt: Option<Gap>,
}

impl Candidate<'_> {
    pub fn is_certain(&self) -> bool {
        self.doubt.is_none()
    }
}

pub struct Evaluator<'a, S> {
    pub directory: Directory<'a>,
    pub subject: S,
    related: Related<'a>,
    /// While it is set, each unknown fact is taken to allow, and is added to `gaps`.
    is_hopeful: Cell<bool>,
    gaps: RefCell<Vec<Gap>>,
    has_met_unknown: Cell<bool>,
    steps: Cell<usize>,
    /// Many tests in a row look up the same owner.
    last_principal: RefCell<Option<(Cow<'a, str>, Rc<Principal<'a>>)>>,
}

impl<'a, S: Subject> Evaluator<'a, S> {
    pub fn new(
        directory: Directory<'a>,
        subject: S,
        related: &'a [Record<'a>],
    ) -> Result<Self, SharingError> {
        Ok(Self {
            directory,
            subject,
            related: Related::new(related)?,
            is_hopeful: Cell::new(false),
            gaps: RefCell::default(),
            has_met_unknown: Cell::new(false),
            steps: Cell::new(0),
            last_principal: RefCell::default(),
        })
    }

    /// Those of `among` who are allowed. What might have allowed the others is added to `gaps`.
    pub fn decide(
        &self,
        plan: &Plan,
        record: &'a Record<'a>,
        among: S::Users,
        gaps: &mut Gaps,
    ) -> Result<S::Users, SharingError> {
        let place = Place {
            object: &plan.object,
            row: Some(record),
        };
        self.has_met_unknown.set(false);
        let allowed = self.run(&plan.root, place, among.clone());
        let mut denied = among;
        denied.subtract(&allowed);
        if self.has_met_unknown.get() && !denied.is_nobody() {
            self.is_hopeful.set(true);
            self.run(&plan.root, place, denied);
            self.is_hopeful.set(false);
            for gap in self.gaps.borrow_mut().drain(..) {
                gap.report(gaps);
            }
        }
        self.within_limit()?;
        Ok(allowed)
    }

    pub fn has_related_rows(&self) -> bool {
        !self.related.is_empty()
    }

    pub fn within_limit(&self) -> Result<(), SharingError> {
        if self.steps.get() <= limits::STEPS {
            return Ok(());
        }
        Err(SharingError::TooLarge(format!(
            "the request needs over {} steps; send fewer records or related rows in each",
            limits::STEPS
        )))
    }

    /// Those for whom the node would hold if each unknown fact were in their favour.
    pub fn hope(&self, node: &Node, place: Place<'_, 'a>, among: S::Users) -> S::Users {
        self.is_hopeful.set(true);
        let passed = self.run(node, place, among);
        self.is_hopeful.set(false);
        self.forget_gaps_from(0);
        passed
    }

    /// Those of `among` for whom the node holds.
    pub fn run(&self, node: &Node, place: Place<'_, 'a>, among: S::Users) -> S::Users {
        if !self.spend(S::STEP) {
            return S::Users::default();
        }
        match node {
            Node::Constant(true) => among,
            Node::Constant(false) => S::Users::default(),
            Node::All(parts) => self.all(parts, place, among),
            Node::Any(parts) => self.any(parts, among, |part, among| self.run(part, place, among)),
            Node::User(test) => self.subject.passing(test, among),
            Node::Field(field, test) => self.field(field, test, place, among),
            Node::Related(link) => self.related(link, place, among),
            Node::Rules(selection) => {
                let numbers = self.subject.rules(&selection.set);
                self.any(selection.among(&numbers), among, |rule, among| {
                    let matched = self.run(&rule.condition, place, among);
                    if matched.is_nobody() {
                        return matched;
                    }
                    self.subject.reached_by_rule(&selection.set, rule, matched)
                })
            }
            Node::Path(_, inner) => self.run(inner, place, among),
        }
    }

    /// False once the request is past its limit.
    fn spend(&self, steps: usize) -> bool {
        self.steps.set(self.steps.get() + steps);
        self.steps.get() <= limits::STEPS
    }

    fn gap_count(&self) -> usize {
        self.gaps.borrow().len()
    }

    fn forget_gaps_from(&self, start: usize) {
        if self.gap_count() > start {
            self.gaps.borrow_mut().truncate(start);
        }
    }

    fn all(&self, parts: &[Node], place: Place<'_, 'a>, mut among: S::Users) -> S::Users {
        let start = self.gap_count();
        for part in parts {
            among = self.run(part, place, among);
            if among.is_nobody() {
                // It fails whatever the unknown facts before this part are.
                self.forget_gaps_from(start);
                break;
            }
        }
        among
    }

    fn any<T>(
        &self,
        items: impl IntoIterator<Item = T>,
        mut undecided: S::Users,
        run: impl Fn(T, S::Users) -> S::Users,
    ) -> S::Users {
        let start = self.gap_count();
        let mut passed = S::Users::default();
        for item in items {
            let before = self.gap_count();
            let passing = run(item, undecided.clone());
            if passing.is_nobody() {
                self.forget_gaps_from(before);
                continue;
            }
            passed.add(&passing);
            if self.gap_count() == before {
                undecided.subtract(&passing);
            }
            if undecided.is_nobody() {
                // It holds whatever the unknown facts before this item are.
                self.forget_gaps_from(start);
                break;
            }
        }
        passed
    }

    fn unknown(&self, gap: impl FnOnce() -> Gap, among: S::Users) -> S::Users {
        self.has_met_unknown.set(true);
        if !self.is_hopeful.get() {
            return S::Users::default();
        }
        self.gaps.borrow_mut().push(gap());
        among
    }

    fn field(
        &self,
        field: &Name,
        test: &FieldTest,
        place: Place<'_, 'a>,
        among: S::Users,
    ) -> S::Users {
        let value = place.row.and_then(|row| row.get(field));
        if let Some(value) = value
            && let Some(passed) = self.test(test, value, among.clone())
        {
            return passed;
        }
        let expected = match test {
            FieldTest::Compare(comparison) => comparison.value_type,
            _ => ValueType::Id,
        };
        let gap = || Gap::field(place.object, field, value.map(|_| expected));
        self.unknown(gap, among)
    }

    /// `None` where the value has the wrong type.
    fn test(&self, test: &FieldTest, value: FieldValue<'a>, among: S::Users) -> Option<S::Users> {
        let subject = &self.subject;
        let only_if = |holds: bool, users| if holds { users } else { S::Users::default() };
        Some(match test {
            FieldTest::Compare(comparison) => only_if(comparison.matches(value)?, among),
            FieldTest::EqualsUsers(field) => subject.keep(among, |user| {
                let comparison = field.comparison(user);
                comparison.and_then(|comparison| comparison.matches(value)) == Some(true)
            }),
            FieldTest::Reaches { hierarchies } => {
                subject.reached(&*self.principal(value)?, *hierarchies, among)
            }
            FieldTest::ReachesThroughRole {
                child,
                level,
                hierarchies,
            } => {
                let owner = self.principal(value)?;
                let role = owner.person().and_then(|person| person.role);
                let is_enough = self.directory.child_level(role, *child) >= *level;
                only_if(is_enough, subject.reached(&owner, *hierarchies, among))
            }
            FieldTest::MemberOf(source) => {
                let is_member = match &*self.principal(value)? {
                    Principal::User(owner) => source.grantees.reaches(self.directory, owner, false),
                    Principal::Group(queue) => source.queues.contains(&queue.handle().slot),
                    Principal::Nobody => false,
                };
                only_if(is_member, among)
            }
            FieldTest::NotOfType(types) => {
                let owner = self.principal(value)?;
                let user_type = owner.person().map(|person| person.user_type);
                only_if(user_type.is_none_or(|kind| !types.contains(&kind)), among)
            }
            FieldTest::NamesUserWith(field, wanted) => {
                let named = self.principal(value)?;
                let Some(named) = named.person().map(|person| person.row) else {
                    return Some(S::Users::default());
                };
                match wanted {
                    Wanted::AnyOf(values) => {
                        only_if(values.iter().any(|value| field.is(named, value)), among)
                    }
                    Wanted::SameAs(own) => {
                        subject.keep(among, |user| field.is(named, &own.value(user)))
                    }
                }
            }
        })
    }

    /// `None` where the value cannot be an id.
    pub fn principal(&self, value: FieldValue<'a>) -> Option<Rc<Principal<'a>>> {
        let id = value.text()?;
        let mut last = self.last_principal.borrow_mut();
        if let Some((last_id, principal)) = &*last
            && *last_id == id
        {
            return Some(principal.clone());
        }
        let principal = Rc::new(self.directory.principal(&id));
        *last = Some((id, principal.clone()));
        Some(principal)
    }

    fn related(&self, link: &Link, place: Place<'_, 'a>, among: S::Users) -> S::Users {
        self.any(self.candidates(link, place), among, |candidate, among| {
            let start = self.gap_count();
            let among = match candidate.doubt {
                Some(gap) => self.unknown(|| gap, among),
                None => among,
            };
            if among.is_nobody() {
                return among;
            }
            let inner = Place {
                object: &link.object,
                row: candidate.row,
            };
            let passed = self.run(&link.condition, inner, among);
            if candidate.row.is_none() {
                // The parent is what is missing, and not each of its fields.
                self.forget_gaps_from(start + 1);
            }
            passed
        })
    }

    /// The rows that a link leads to, and those that it might lead to if more were known.
    pub fn candidates(&self, link: &Link, place: Place<'_, 'a>) -> Vec<Candidate<'a>> {
        let mut found = Vec::new();
        let mut add = |row, doubt| found.push(Candidate { row, doubt });
        if link.relation == Relation::Shares {
            for share in place.row.map_or(&[][..], Record::shares) {
                add(Some(share), None);
            }
        }
        let is_parent = link.relation == Relation::Parent;
        let join = self.related.join(&link.object, &link.related_field);
        if join.is_none() && !is_parent {
            return found;
        }

        let value = place.row.and_then(|row| row.get(&link.field));
        let own_gap = || Gap::field(place.object, &link.field, value.map(|_| ValueType::Id));
        let join = join.as_deref();
        match value.and_then(FieldValue::text) {
            Some(id) if id.is_empty() => {}
            Some(id) => {
                let rows = join.map_or(&[][..], |join| join.with_id(&id));
                for row in rows {
                    add(Some(*row), None);
                }
                if is_parent && rows.is_empty() {
                    add(None, Some(Gap::row(&link.object)));
                } else if !is_parent {
                    for row in join.iter().flat_map(|join| &join.unplaced) {
                        let gap = Gap::field(&link.object, &link.related_field, None);
                        add(Some(*row), Some(gap));
                    }
                }
            }
            None if is_parent => add(None, Some(own_gap())),
            None => {
                for row in join.iter().flat_map(|join| &join.all) {
                    add(Some(*row), Some(own_gap()));
                }
            }
        }
        if !self.spend(found.len()) {
            found.clear();
        }
        found
    }
}

impl Gap {
    fn field(object: &Name, field: &Name, expected: Option<ValueType>) -> Self {
        Self {
            object: object.clone(),
            field: Some(field.clone()),
            expected,
        }
    }

    fn row(object: &Name) -> Self {
        Self {
            object: object.clone(),
            field: None,
            expected: None,
        }
    }

    fn report(self, gaps: &mut Gaps) {
        let name = match &self.field {
            Some(field) => [self.object.as_str(), ".", field.as_str()].concat(),
            None => self.object.to_string(),
        };
        if let Some(expected) = self.expected {
            let expected = expected.description();
            let note = format!("{name} is not {expected}, so it counts as left out");
            gaps.notes.insert(note);
        }
        gaps.missing.insert(name);
    }
}
