//! Sets of users and groups, and the condition that a column holds the id of one of them.

use std::sync::Arc;

use roaring::RoaringBitmap;

use super::FilterQuestion;
use super::condition::{Condition, Exists};
use super::database::{Column, Database, IdType};
use crate::model::Kind;
use crate::sharing::comparison::{Comparison, Operator, ValueType, push_id_forms};
use crate::sharing::directory::{Directory, Population, Span, SpanSet, UserType};
use crate::sharing::name::{ID, Name};
use crate::sharing::{SharingError, limits};

/// Up to this many users, their ids are listed even where the User table could stand in for them.
/// The list is fresher than that table, and the database plans better with it.
const SHORT_LIST: usize = 1_000;

/// How many ids a quick filter may list or look through. They take a few hundred microseconds.
const QUICK_IDS: usize = 2_000;

#[derive(Clone, Debug, Default)]
pub struct IdSet {
    pub users: Vec<Span>,
    /// Slots.
    pub groups: Vec<u32>,
}

impl IdSet {
    pub fn add(&mut self, other: Self) {
        self.users.extend(other.users);
        self.groups.extend(other.groups);
    }
}

/// A set that has been turned into ids.
struct Listed {
    users: SpanSet,
    groups: RoaringBitmap,
    ids: Arc<[String]>,
    /// On the User table, for the users who are not among `ids`.
    on_users: Condition,
    /// About how many users it has.
    size: usize,
}

pub struct IdLister<'a> {
    directory: Directory<'a>,
    database: &'a Database<'a>,
    /// A filter often tests several columns for one set, which is then one parameter.
    listed: Vec<Arc<Listed>>,
    must_be_quick: bool,
    ids_read: usize,
    ids_listed: usize,
    most_users: usize,
}

impl<'a> IdLister<'a> {
    pub fn new(directory: Directory<'a>, question: FilterQuestion<'a>) -> Self {
        Self {
            directory,
            database: question.database,
            listed: Vec::new(),
            must_be_quick: question.must_be_quick,
            ids_read: 0,
            ids_listed: 0,
            most_users: 0,
        }
    }

    /// The column holds an id in the set or, if `negated`, anything else.
    pub fn condition(
        &mut self,
        column: Column,
        set: IdSet,
        negated: bool,
    ) -> Result<Condition, SharingError> {
        let listed = self.list(set)?;
        if !negated {
            self.most_users = self.most_users.max(listed.size);
        }
        let in_table = match (self.database.table("User"), self.user_column(ID)) {
            (Some(users), Some(id)) => Condition::exists(Exists {
                column: column.clone(),
                table: self.database.table_name(users, &Name::new("User")),
                related_column: id,
                condition: listed.on_users.clone(),
                negated,
            }),
            _ => Condition::Constant(negated),
        };
        let in_list = among(column, listed.ids.clone(), negated);
        Ok(match negated {
            true => Condition::all([in_list, in_table]),
            false => Condition::any([in_list, in_table]),
        })
    }

    /// The part of all users that the largest set so far has, leaving out those that were negated.
    pub fn share_of_users(&self) -> f64 {
        self.most_users as f64 / self.directory.tables.len(Kind::User).max(1) as f64
    }

    /// Refuses before the work is done, if it is too much for a quick filter or cannot fit in any.
    pub fn afford(&mut self, to_read: usize, to_list: usize) -> Result<(), SharingError> {
        /// No id takes fewer bytes in a filter.
        const SHORTEST_ID: usize = 4;
        self.ids_read += to_read;
        self.ids_listed += to_list;
        let is_slow = self.ids_read.max(self.ids_listed) > QUICK_IDS;
        if (self.must_be_quick && is_slow) || self.ids_listed * SHORTEST_ID > limits::FILTER_BYTES {
            return Err(super::too_large());
        }
        Ok(())
    }

    fn list(&mut self, set: IdSet) -> Result<Arc<Listed>, SharingError> {
        let users = SpanSet::new(set.users);
        let groups: RoaringBitmap = set.groups.into_iter().collect();
        let is_same = |listed: &&Arc<Listed>| listed.users == users && listed.groups == groups;
        if let Some(listed) = self.listed.iter().find(is_same) {
            return Ok(listed.clone());
        }

        let mut population = Population::new(self.directory, &users);
        let mut on_users = Condition::Constant(false);
        let in_roles_and_types = population.size_of_roles_and_types(self.directory);
        let size = in_roles_and_types + population.users.len() as usize;
        if in_roles_and_types > SHORT_LIST && self.user_column(ID).is_some() {
            self.afford(population.roles.len() as usize, 0)?;
            let by_role = self.take_roles(&mut population);
            let by_type = self.take_types(&mut population);
            on_users = Condition::any([by_role, by_type]);
        }
        self.afford(population.size_of_roles_and_types(self.directory), 0)?;
        let slots = population.into_users(self.directory);
        self.afford(0, (slots.len() + groups.len()) as usize)?;
        let mut ids = Vec::with_capacity((slots.len() + groups.len()) as usize);
        for (kind, slots) in [(Kind::User, &slots), (Kind::Group, &groups)] {
            for row in slots
                .iter()
                .filter_map(|slot| self.directory.row(kind, slot))
            {
                push_id_forms(&row.id(), &mut ids);
            }
        }
        let listed = Arc::new(Listed {
            users,
            groups,
            ids: ids.into(),
            on_users,
            size,
        });
        self.listed.push(listed.clone());
        Ok(listed)
    }

    fn user_column(&self, field: &str) -> Option<Column> {
        let users = self.database.table("User")?;
        self.database.column(users, &Name::new(field))
    }

    /// Leaves the population's roles to the User table, if that has them.
    fn take_roles(&self, population: &mut Population) -> Condition {
        let Some(column) = self.user_column("UserRoleId") else {
            return Condition::Constant(false);
        };
        let mut ids = Vec::new();
        for position in std::mem::take(&mut population.roles) {
            if let Some(role) = self.directory.role_at(position) {
                push_id_forms(&role.id(), &mut ids);
            }
        }
        among(column, ids.into(), false)
    }

    fn take_types(&self, population: &mut Population) -> Condition {
        let Some(column) = self.user_column("UserType") else {
            return Condition::Constant(false);
        };
        let types = std::mem::take(&mut population.types);
        let names = types.iter().flat_map(|kind| kind.names());
        let names: Vec<String> = names.map(|name| (*name).to_owned()).collect();
        let mut parts = Vec::new();
        if types.contains(&UserType::Internal) {
            let is_blank = Comparison::is_blank(ValueType::Text);
            parts.push(Condition::Compare(column.clone(), is_blank));
        }
        if !names.is_empty() {
            let is_named = Comparison::new(ValueType::Text, Operator::In, names);
            parts.push(Condition::Compare(column, is_named));
        }
        Condition::any(parts)
    }
}

/// The column holds one of these ids. Those that its type cannot hold are left out.
pub fn among(column: Column, mut ids: Arc<[String]>, negated: bool) -> Condition {
    let fits = |id: &String| column.id_type.can_hold(id);
    if column.id_type != IdType::Text && !ids.iter().all(fits) {
        ids = ids.iter().filter(|id| fits(id)).cloned().collect();
    }
    if ids.is_empty() {
        return Condition::Constant(negated);
    }
    let comparison = Comparison {
        value_type: ValueType::Id,
        operator: Operator::In,
        values: ids,
        negated,
    };
    Condition::Compare(column, comparison)
}
