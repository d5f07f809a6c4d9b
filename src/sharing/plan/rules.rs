//! An object's sharing rules, as a plan holds them.

use roaring::RoaringBitmap;

use super::{Node, Targets};
use crate::sharing::action::Level;
use crate::sharing::directory::{Directory, Membership, Person, UserType};
use crate::sharing::name::Child;

/// Which owners keep a record out of a rule.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SkippedOwners {
    None,
    /// Those who cannot have a role: high-volume users, guests and automated processes.
    WithoutRoles,
    HighVolume,
}

pub struct Rule {
    pub name: String,
    pub to: Targets,
    /// What the record must meet. It does not depend on the user.
    pub condition: Node,
    pub skipped_owners: SkippedOwners,
    pub level: Level,
    pub child_levels: [Level; Child::ALL.len()],
}

impl Rule {
    /// The slots of the users whom it reaches.
    pub fn reached(&self, directory: Directory<'_>, hierarchies: bool) -> RoaringBitmap {
        let users = directory.users_under(&self.to.grantees, hierarchies);
        if self.to.has_guests {
            return users;
        }
        users - directory.users_of_type(UserType::Guest)
    }

    /// What it gives on the record, or on one kind of the record's children.
    pub fn level(&self, child: Option<Child>) -> Level {
        match child {
            None => self.level,
            Some(child) => {
                let level = self.child_levels.get(child as usize);
                level.copied().unwrap_or_default()
            }
        }
    }
}

pub struct RuleSet {
    /// In order of name, so that every replica explains and filters alike.
    pub rules: Vec<Rule>,
    pub hierarchies: bool,
    membership: Membership,
}

impl RuleSet {
    pub fn new(directory: Directory<'_>, rules: Vec<Rule>, hierarchies: bool) -> Self {
        let grants = rules.iter().map(|rule| &rule.to.grantees).collect();
        Self {
            membership: Membership::new(directory, grants),
            rules,
            hierarchies,
        }
    }

    /// The numbers of the rules that reach the person.
    pub fn reaching(&self, person: &Person<'_>) -> Vec<u32> {
        self.membership.reaching(person, self.hierarchies)
    }
}
