//! Binds a plan's user. What is left is a condition on the caller's tables.

use super::condition::{Condition, Exists};
use super::database::{Column, Database, Table};
use super::ids::{IdLister, IdSet, among};
use super::{Filter, FilterQuestion};
use crate::model::Kind;
use crate::sharing::SharingError;
use crate::sharing::action::Level;
use crate::sharing::comparison::{Comparison, Operator, ValueType};
use crate::sharing::directory::{Axis, Directory, Span};
use crate::sharing::name::{Child, Name};
use crate::sharing::plan::{FieldTest, Link, Node, Plan, UserField, Wanted};
use crate::sharing::subject::{OneUser, Subject};

/// Fills in the condition of `filter`, and what is known about it.
pub fn bind(
    directory: Directory<'_>,
    user: &OneUser<'_>,
    question: FilterQuestion<'_>,
    plan: &Plan,
    table: &Table<'_>,
    filter: &mut Filter,
) -> Result<(), SharingError> {
    let mut binder = Binder {
        directory,
        user,
        database: question.database,
        lister: IdLister::new(directory, question),
        missing: Vec::new(),
    };
    let place = Place {
        object: &plan.object,
        table: Some(table),
    };
    let partial = binder.node(&plan.root, place)?;
    filter.condition = binder.finish(partial)?;
    filter.missing.extend(binder.missing);
    filter.share_of_users = binder.lister.share_of_users();
    Ok(())
}

/// The table that a node is about.
#[derive(Clone, Copy)]
struct Place<'p> {
    object: &'p Name,
    table: Option<&'p Table<'p>>,
}

/// It holds if the condition does, or if a column holds an id of its set. The sets stay apart for
/// now, so that the owner and the sources of all owner rules become one list.
struct Partial {
    condition: Condition,
    id_sets: Vec<(Column, IdSet)>,
}

impl From<Condition> for Partial {
    fn from(condition: Condition) -> Self {
        Self {
            condition,
            id_sets: Vec::new(),
        }
    }
}

impl Partial {
    fn constant(value: bool) -> Self {
        Condition::Constant(value).into()
    }

    fn is_true(&self) -> bool {
        matches!(self.condition, Condition::Constant(true))
    }

    fn is_false(&self) -> bool {
        matches!(self.condition, Condition::Constant(false)) && self.id_sets.is_empty()
    }
}

type Bound = Result<Partial, SharingError>;

struct Binder<'a, 'u> {
    directory: Directory<'a>,
    user: &'a OneUser<'u>,
    database: &'a Database<'a>,
    lister: IdLister<'a>,
    missing: Vec<String>,
}

impl Binder<'_, '_> {
    fn node(&mut self, node: &Node, place: Place<'_>) -> Bound {
        match node {
            Node::Constant(value) => Ok(Partial::constant(*value)),
            Node::All(parts) => self.all(parts, place),
            Node::Any(parts) => self.any(parts.iter(), place),
            Node::User(test) => Ok(Partial::constant(self.user.passing(test, true))),
            Node::Field(field, test) => self.field(field, test, place),
            Node::Related(link) => self.related(link, place),
            Node::Rules(selection) => {
                let numbers = self.user.rules(&selection.set);
                self.any(selection.among(&numbers).map(|rule| &rule.condition), place)
            }
            Node::Path(_, inner) => self.node(inner, place),
        }
    }

    fn finish(&mut self, partial: Partial) -> Result<Condition, SharingError> {
        let mut parts = Vec::new();
        for (column, set) in partial.id_sets {
            parts.push(self.lister.condition(column, set, false)?);
        }
        parts.push(partial.condition);
        Ok(Condition::any(parts))
    }

    fn all(&mut self, parts: &[Node], place: Place<'_>) -> Bound {
        let start = self.missing.len();
        let mut kept = Vec::new();
        for part in parts {
            let before = self.missing.len();
            let partial = self.node(part, place)?;
            if partial.is_false() && self.missing.len() == before {
                // It fails whatever the database lacks.
                self.missing.truncate(start);
                return Ok(partial);
            }
            if !partial.is_true() {
                kept.push(partial);
            }
        }
        if kept.iter().any(Partial::is_false) {
            return Ok(Partial::constant(false));
        }
        if kept.len() <= 1 {
            return Ok(kept.pop().unwrap_or(Partial::constant(true)));
        }
        let mut conditions = Vec::new();
        for partial in kept {
            conditions.push(self.finish(partial)?);
        }
        Ok(Condition::all(conditions).into())
    }

    fn any<'n>(&mut self, parts: impl Iterator<Item = &'n Node>, place: Place<'_>) -> Bound {
        let start = self.missing.len();
        let mut conditions = Vec::new();
        let mut id_sets: Vec<(Column, IdSet)> = Vec::new();
        for part in parts {
            let partial = self.node(part, place)?;
            if partial.is_true() {
                self.missing.truncate(start);
                return Ok(partial);
            }
            conditions.push(partial.condition);
            for (column, set) in partial.id_sets {
                match id_sets.iter_mut().find(|(known, _)| *known == column) {
                    Some((_, known)) => known.add(set),
                    None => id_sets.push((column, set)),
                }
            }
        }
        Ok(Partial {
            condition: Condition::any(conditions),
            id_sets,
        })
    }

    /// Notes the field as missing if it has no column.
    fn column(&mut self, field: &Name, place: Place<'_>) -> Option<Column> {
        let table = place.table;
        let column = table.and_then(|table| self.database.column(table, field));
        if column.is_none() {
            self.missing.push(format!("{}.{field}", place.object));
        }
        column
    }

    fn field(&mut self, field: &Name, test: &FieldTest, place: Place<'_>) -> Bound {
        let set = match test {
            FieldTest::Compare(comparison) => return Ok(self.compare(field, comparison, place)),
            FieldTest::EqualsUsers(own) => {
                return Ok(match own.comparison(self.user.person.row) {
                    Some(comparison) => self.compare(field, &comparison, place),
                    None => Partial::constant(false),
                });
            }
            FieldTest::Reaches { hierarchies } => self.grantees(*hierarchies),
            FieldTest::ReachesThroughRole {
                child,
                level,
                hierarchies,
            } => self.account_owners(*child, *level, *hierarchies),
            FieldTest::MemberOf(source) => {
                let mut users = Vec::new();
                source.grantees.flatten(self.directory, false, &mut users);
                let groups = source.queues.clone();
                IdSet { users, groups }
            }
            FieldTest::NotOfType(types) => {
                let Some(column) = self.column(field, place) else {
                    return Ok(Partial::constant(false));
                };
                let users = types.iter().map(|kind| kind.span()).collect();
                let groups = Vec::new();
                let skipped = IdSet { users, groups };
                return Ok(self.lister.condition(column, skipped, true)?.into());
            }
            FieldTest::NamesUserWith(field, wanted) => {
                self.lister
                    .afford(self.directory.tables.len(Kind::User), 0)?;
                self.users_with(field, wanted)
            }
        };
        let mut partial = Partial::constant(false);
        if !(set.users.is_empty() && set.groups.is_empty())
            && let Some(column) = self.column(field, place)
        {
            partial.id_sets.push((column, set));
        }
        Ok(partial)
    }

    fn compare(&mut self, field: &Name, comparison: &Comparison, place: Place<'_>) -> Partial {
        if let Some(value) = place.table.and_then(|table| table.constant(field))
            && let Some(matches) = comparison.matches(value)
        {
            return Partial::constant(matches);
        }
        let Some(column) = self.column(field, place) else {
            return Partial::constant(false);
        };
        let values = &comparison.values;
        match (comparison.operator, comparison.value_type) {
            (Operator::In, _) if values.is_empty() => Partial::constant(comparison.negated),
            (Operator::In, ValueType::Id) => {
                among(column, values.clone(), comparison.negated).into()
            }
            _ => Condition::Compare(column, comparison.clone()).into(),
        }
    }

    /// The users and groups whose grants reach the user.
    fn grantees(&self, hierarchies: bool) -> IdSet {
        if self.user.is_guest() {
            return IdSet::default();
        }
        let person = &self.user.person;
        let mut users = vec![Span::point(Axis::User, person.slot())];
        if hierarchies {
            users.push(Span::new(Axis::Role, self.directory.roles_below(person)));
        }
        let groups = self.directory.groups_reaching(person, hierarchies);
        IdSet { users, groups }
    }

    /// Those among the user and their subordinates whose role opens an account's children.
    fn account_owners(&self, child: Child, level: Level, hierarchies: bool) -> IdSet {
        let mut set = IdSet::default();
        if self.user.is_guest() {
            return set;
        }
        let person = &self.user.person;
        let is_enough = |role| self.directory.child_level(role, child) >= level;
        if is_enough(person.role) {
            set.users.push(Span::point(Axis::User, person.slot()));
        }
        for role in self.directory.roles_below(person) {
            if hierarchies && is_enough(Some(role)) {
                set.users.push(Span::point(Axis::Role, role));
            }
        }
        set
    }

    fn users_with(&self, field: &UserField, wanted: &Wanted) -> IdSet {
        let values = match wanted {
            Wanted::AnyOf(values) => values.clone(),
            Wanted::SameAs(own) => vec![own.value(self.user.person.row)],
        };
        let mut set = IdSet::default();
        for user in self.directory.tables.rows(Kind::User) {
            if values.iter().any(|value| field.is(user, value)) {
                set.users.push(Span::point(Axis::User, user.handle().slot));
            }
        }
        set
    }

    fn related(&mut self, link: &Link, place: Place<'_>) -> Bound {
        let start = self.missing.len();
        let inner = Place {
            object: &link.object,
            table: self.database.table(link.object.as_str()),
        };
        let partial = self.node(&link.condition, inner)?;
        if partial.is_false() && self.missing.len() == start {
            return Ok(partial);
        }
        let Some(table) = inner.table else {
            // The table is what is missing, and not each of its fields.
            self.missing.truncate(start);
            self.missing.push(link.object.to_string());
            return Ok(Partial::constant(false));
        };
        let column = self.column(&link.field, place);
        let related_column = self.column(&link.related_field, inner);
        let (Some(column), Some(related_column)) = (column, related_column) else {
            return Ok(Partial::constant(false));
        };
        let exists = Exists {
            column,
            table: self.database.table_name(table, &link.object),
            related_column,
            condition: self.finish(partial)?,
            negated: false,
        };
        Ok(Condition::exists(exists).into())
    }
}
