//! Whom a plan is asked about: one user for a check, or all of them for a list.

use std::cell::RefCell;
use std::rc::Rc;
use std::sync::Arc;

use roaring::RoaringBitmap;

use super::directory::{Directory, GranteesBuilder, Person, Principal, UserType};
use super::plan::{Rule, RuleSet, UserTest};
use crate::model::{Kind, Permission};
use crate::tables::Row;

/// Some of the subject's users: a yes or no for one, or a bitmap of slots for all.
pub trait UserSet: Clone + Default {
    fn is_nobody(&self) -> bool;
    fn add(&mut self, other: &Self);
    fn subtract(&mut self, other: &Self);
}

impl UserSet for bool {
    fn is_nobody(&self) -> bool {
        !*self
    }

    fn add(&mut self, other: &Self) {
        *self |= *other;
    }

    fn subtract(&mut self, other: &Self) {
        *self &= !*other;
    }
}

impl UserSet for RoaringBitmap {
    fn is_nobody(&self) -> bool {
        self.is_empty()
    }

    fn add(&mut self, other: &Self) {
        *self |= other;
    }

    fn subtract(&mut self, other: &Self) {
        *self -= other;
    }
}

/// Each method gives those of `among` who pass.
pub trait Subject {
    type Users: UserSet;

    /// How many of a request's steps one test counts as.
    const STEP: usize;

    fn holding(&self, permission: Permission<&str>, among: Self::Users) -> Self::Users;
    fn keep(&self, among: Self::Users, test: impl Fn(Row<'_>) -> bool) -> Self::Users;
    fn reached(&self, to: &Principal<'_>, hierarchies: bool, among: Self::Users) -> Self::Users;

    /// The numbers of the rules that may reach someone.
    fn rules(&self, set: &Arc<RuleSet>) -> Rc<Vec<u32>>;
    /// Only for a rule that [`Self::rules`] gave.
    fn reached_by_rule(&self, set: &RuleSet, rule: &Rule, among: Self::Users) -> Self::Users;

    fn passing(&self, test: &UserTest, mut among: Self::Users) -> Self::Users {
        match test {
            UserTest::Holds(permission) => self.holding(permission.borrowed(), among),
            UserTest::OfType(types) => self.keep(among, |user| types.contains(&UserType::of(user))),
            UserTest::FieldIn(field, values) => self.keep(among, |user| {
                values.iter().any(|value| field.is(user, value))
            }),
            UserTest::Not(inner) => {
                among.subtract(&self.passing(inner, among.clone()));
                among
            }
        }
    }
}

/// A user who asks, with the permissions that they hold.
#[derive(Clone, Copy)]
pub struct Asker<'a> {
    pub user: Row<'a>,
    pub holds: &'a dyn Fn(Permission<&str>) -> bool,
}

type ReachingRules = (Arc<RuleSet>, Rc<Vec<u32>>);

pub struct OneUser<'a> {
    directory: Directory<'a>,
    pub person: Person<'a>,
    holds: &'a dyn Fn(Permission<&str>) -> bool,
    reaching: RefCell<Vec<ReachingRules>>,
}

impl<'a> OneUser<'a> {
    pub fn new(directory: Directory<'a>, asker: Asker<'a>) -> Self {
        Self {
            directory,
            person: Person::new(directory, asker.user).into_grantee(),
            holds: asker.holds,
            reaching: RefCell::default(),
        }
    }

    pub fn is_guest(&self) -> bool {
        self.person.user_type == UserType::Guest
    }
}

impl Subject for OneUser<'_> {
    type Users = bool;

    const STEP: usize = 1;

    fn holding(&self, permission: Permission<&str>, among: bool) -> bool {
        among && (self.holds)(permission)
    }

    fn keep(&self, among: bool, test: impl Fn(Row<'_>) -> bool) -> bool {
        among && test(self.person.row)
    }

    fn reached(&self, to: &Principal<'_>, hierarchies: bool, among: bool) -> bool {
        if !among || self.is_guest() {
            return false;
        }
        match to {
            Principal::User(other) => {
                let below = self.directory.roles_below(&self.person);
                let is_above = other.role.is_some_and(|role| below.contains(&role));
                other.slot() == self.person.slot() || (hierarchies && is_above)
            }
            Principal::Group(group) => self
                .directory
                .group(group.handle().slot)
                .is_some_and(|group| group.reaches(self.directory, &self.person, hierarchies)),
            Principal::Nobody => false,
        }
    }

    fn rules(&self, set: &Arc<RuleSet>) -> Rc<Vec<u32>> {
        let mut known = self.reaching.borrow_mut();
        if let Some((_, numbers)) = known.iter().find(|(other, _)| Arc::ptr_eq(other, set)) {
            return numbers.clone();
        }
        let numbers = Rc::new(set.reaching(&self.person));
        known.push((set.clone(), numbers.clone()));
        numbers
    }

    fn reached_by_rule(&self, _: &RuleSet, _: &Rule, among: bool) -> bool {
        among
    }
}

pub struct AllUsers<'a> {
    pub directory: Directory<'a>,
    /// The slots of the active users who hold a permission.
    pub holders: &'a dyn Fn(Permission<&str>) -> RoaringBitmap,
}

impl Subject for AllUsers<'_> {
    type Users = RoaringBitmap;

    const STEP: usize = 10;

    fn holding(&self, permission: Permission<&str>, among: RoaringBitmap) -> RoaringBitmap {
        among & (self.holders)(permission)
    }

    fn keep(&self, among: RoaringBitmap, test: impl Fn(Row<'_>) -> bool) -> RoaringBitmap {
        let passes = |slot: &u32| self.directory.row(Kind::User, *slot).is_some_and(&test);
        among.iter().filter(passes).collect()
    }

    fn reached(&self, to: &Principal<'_>, hierarchies: bool, among: Self::Users) -> Self::Users {
        let mut grantees = GranteesBuilder::new(self.directory);
        match to {
            Principal::User(person) => grantees.add_member(person.row),
            Principal::Group(group) => grantees.add_member(*group),
            Principal::Nobody => {}
        }
        let reached = self
            .directory
            .users_under(&grantees.finish(true), hierarchies);
        (reached & among) - self.directory.users_of_type(UserType::Guest)
    }

    fn rules(&self, set: &Arc<RuleSet>) -> Rc<Vec<u32>> {
        Rc::new((0..set.rules.len() as u32).collect())
    }

    fn reached_by_rule(&self, set: &RuleSet, rule: &Rule, among: Self::Users) -> Self::Users {
        among & rule.reached(self.directory, set.hierarchies)
    }
}
