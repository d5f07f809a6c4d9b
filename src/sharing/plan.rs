//! The plan: when an action on an object is allowed, as a condition on a user and a record.
//!
//! A check binds both. A filter binds the user and prints the rest, and a list binds the record.
//! There is no NOT above a test of a field, so what is unknown can always be taken for false.

mod rules;
mod targets;
mod user_field;

use std::sync::Arc;

pub use rules::{Rule, RuleSet, SkippedOwners};
pub use targets::{Side, Targets};
pub use user_field::UserField;

use super::action::Level;
use super::comparison::Comparison;
use super::directory::UserType;
use super::name::{Child, Name};
use crate::model::Permission;

#[derive(Clone)]
pub struct Plan {
    pub object: Name,
    pub root: Node,
}

#[derive(Clone)]
pub enum Node {
    Constant(bool),
    All(Vec<Node>),
    Any(Vec<Node>),
    User(UserTest),
    Field(Name, FieldTest),
    /// Some related row meets a condition.
    Related(Box<Link>),
    /// Some rule reaches the user and matches the record.
    Rules(RuleSelection),
    /// The same as the node inside. An explanation reports it.
    Path(Box<Label>, Box<Node>),
}

/// A test of the user alone.
#[derive(Clone)]
pub enum UserTest {
    Holds(Permission<String>),
    OfType(&'static [UserType]),
    FieldIn(UserField, Vec<String>),
    Not(Box<UserTest>),
}

/// A test of one field. All but the first two take its value for the id of a user or a group.
#[derive(Clone)]
pub enum FieldTest {
    Compare(Comparison),
    /// It equals this field of the user.
    EqualsUsers(UserField),
    /// A grant to it reaches the user.
    Reaches {
        hierarchies: bool,
    },
    /// The same, and it is a user whose role gives this level on a kind of child.
    ReachesThroughRole {
        child: Child,
        level: Level,
        hierarchies: bool,
    },
    /// It is in an owner rule's source.
    MemberOf(Arc<Targets>),
    /// It is anything but a user of these types.
    NotOfType(&'static [UserType]),
    /// It is a user with a certain value in this field.
    NamesUserWith(UserField, Wanted),
}

#[derive(Clone)]
pub enum Wanted {
    AnyOf(Vec<String>),
    /// The value that the user who asks has in this field.
    SameAs(UserField),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Relation {
    /// There is one such row, so it is missed if it was not sent.
    Parent,
    Children,
    /// The row's own share rows, which it may also carry in their short form.
    Shares,
}

/// The rows of `object` whose `related_field` equals this row's `field`.
#[derive(Clone)]
pub struct Link {
    pub relation: Relation,
    pub field: Name,
    pub object: Name,
    pub related_field: Name,
    pub condition: Node,
}

/// Those of an object's rules that count at one place in a plan.
#[derive(Clone)]
pub struct RuleSelection {
    pub set: Arc<RuleSet>,
    pub level: Level,
    /// Counts what an account's rules give on this kind of child, and not on the account.
    pub child: Option<Child>,
    pub includes_guests: bool,
    pub skipped_owners: SkippedOwners,
}

impl RuleSelection {
    pub fn includes(&self, rule: &Rule) -> bool {
        rule.skipped_owners == self.skipped_owners
            && rule.level(self.child) >= self.level
            && (self.includes_guests || !rule.to.has_guests)
    }

    /// The selected rules among those with these numbers.
    pub fn among<'a>(&'a self, numbers: &'a [u32]) -> impl Iterator<Item = &'a Rule> {
        numbers
            .iter()
            .filter_map(|number| self.set.rules.get(*number as usize))
            .filter(|rule| self.includes(rule))
    }

    pub fn rules(&self) -> impl Iterator<Item = &Rule> {
        self.set.rules.iter().filter(|rule| self.includes(rule))
    }
}

/// What a path of an explanation goes through.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum PathKind {
    ObjectPermission,
    Permission,
    Default,
    Owner,
    Rule,
    Share,
    Parent,
    Child,
    Restriction,
    PrivateRecord,
}

#[derive(Clone)]
pub struct Label {
    pub kind: PathKind,
    /// The name of the rule or the permission, or "".
    pub name: String,
    /// A phrase for a person.
    pub text: String,
    /// The action fails without it, so an explanation reports it when it does not hold.
    pub is_required: bool,
    /// The field that says whom the grant is to.
    pub grantee: Option<Name>,
}

impl Label {
    pub fn new(kind: PathKind, name: &str, text: String) -> Self {
        use PathKind::{ObjectPermission, PrivateRecord, Restriction};
        Self {
            kind,
            name: name.to_owned(),
            text,
            is_required: matches!(kind, ObjectPermission | Restriction | PrivateRecord),
            grantee: None,
        }
    }

    pub fn granted_to(mut self, field: &str) -> Self {
        self.grantee = Some(Name::new(field));
        self
    }
}

impl Node {
    pub fn all(parts: impl IntoIterator<Item = Self>) -> Self {
        let mut kept = Vec::new();
        for part in parts {
            match part {
                Self::Constant(true) => {}
                Self::Constant(false) => return part,
                Self::All(inner) => kept.extend(inner),
                _ => kept.push(part),
            }
        }
        match kept.len() {
            0 | 1 => kept.pop().unwrap_or(Self::Constant(true)),
            _ => Self::All(kept),
        }
    }

    pub fn any(parts: impl IntoIterator<Item = Self>) -> Self {
        let mut kept = Vec::new();
        for part in parts {
            match part {
                Self::Constant(false) => {}
                Self::Constant(true) => return part,
                Self::Any(inner) => kept.extend(inner),
                _ => kept.push(part),
            }
        }
        match kept.len() {
            0 | 1 => kept.pop().unwrap_or(Self::Constant(false)),
            _ => Self::Any(kept),
        }
    }

    pub fn path(label: Label, inner: Self) -> Self {
        if matches!(inner, Self::Constant(false)) && !label.is_required {
            return inner;
        }
        Self::Path(Box::new(label), Box::new(inner))
    }

    pub fn field(field: &str, test: FieldTest) -> Self {
        Self::Field(Name::new(field), test)
    }

    pub fn compare(field: &str, comparison: Comparison) -> Self {
        Self::field(field, FieldTest::Compare(comparison))
    }

    /// `fields` are this row's and the related row's.
    pub fn related(
        relation: Relation,
        object: &str,
        fields: (&str, &str),
        condition: Self,
    ) -> Self {
        if matches!(condition, Self::Constant(false)) {
            return condition;
        }
        Self::Related(Box::new(Link {
            relation,
            field: Name::new(fields.0),
            object: Name::new(object),
            related_field: Name::new(fields.1),
            condition,
        }))
    }
}
