//! Whom a grant is to: the content of a group, or the targets of a rule.

use foldhash::HashSet;

use super::span::{Axis, Span, SpanSet};
use super::{Directory, Person, UserType};
use crate::model::Kind;
use crate::model::audience::Audience;
use crate::model::schema::{group_member, public_group};
use crate::tables::Row;

/// `None` for a type of group whose members grantd does not know.
pub fn audience_of(group: Row<'_>) -> Option<Audience> {
    Audience::of_group_type(group.text(public_group::TYPE))
}

/// Users, directly and through nested groups. It is not flattened, so its size is that of its rows.
#[derive(Debug, Default)]
pub struct Grantees {
    pub spans: SpanSet,
    /// The slots of the groups in it.
    pub groups: Box<[u32]>,
    /// Whether the bosses of what is in it are reached through it.
    pub includes_bosses: bool,
}

pub struct GranteesBuilder<'a> {
    directory: Directory<'a>,
    spans: Vec<Span>,
    groups: Vec<u32>,
}

impl<'a> GranteesBuilder<'a> {
    pub fn new(directory: Directory<'a>) -> Self {
        Self {
            directory,
            spans: Vec::new(),
            groups: Vec::new(),
        }
    }

    /// `named` is the record that the audience is named by. One of another type adds nobody.
    pub fn add(&mut self, audience: Audience, named: Option<Row<'_>>) {
        if named.map(|row| row.kind()) != audience.named_kind() {
            return;
        }
        let slot = named.map_or(0, |row| row.handle().slot);
        let index = self.directory.index;
        let (tree, axis, includes_subtree) = match audience {
            Audience::User => {
                if let Some(role) = named.and_then(|user| self.directory.role_of(user)) {
                    self.spans.push(Span::point(Axis::AboveRole, role));
                }
                return self.spans.push(Span::point(Axis::User, slot));
            }
            Audience::Guest => return self.spans.push(Span::point(Axis::Guest, slot)),
            Audience::Group | Audience::Queue => return self.groups.push(slot),
            Audience::AllInternal => return self.spans.push(UserType::Internal.span()),
            Audience::AllPartners => return self.spans.push(UserType::Partner.span()),
            Audience::AllCustomers => return self.spans.push(UserType::Customer.span()),
            Audience::Role => (&index.roles, Axis::Role, false),
            Audience::RoleAndSubordinates => (&index.roles, Axis::Role, true),
            Audience::RoleAndSubordinatesInternal => (&index.roles, Axis::InternalRole, true),
            Audience::Managers => (&index.managers, Axis::ManagersOf, false),
            Audience::ManagerAndSubordinates => (&index.managers, Axis::Reports, true),
            Audience::Territory => (&index.territories, Axis::Territory, false),
            Audience::TerritoryAndSubordinates => (&index.territories, Axis::Territory, true),
        };
        let Some(position) = tree.position(slot) else {
            return;
        };
        self.spans.push(match includes_subtree {
            true => Span::new(axis, tree.subtree(position)),
            false => Span::point(axis, position),
        });
        let bosses = match axis {
            Axis::Role | Axis::InternalRole => Axis::AboveRole,
            Axis::Territory => Axis::AboveTerritory,
            _ => return,
        };
        self.spans.push(Span::point(bosses, position));
    }

    /// Adds a user or a group.
    pub fn add_member(&mut self, member: Row<'_>) {
        match member.kind() {
            Kind::User => self.add(Audience::User, Some(member)),
            _ => self.add(Audience::Group, Some(member)),
        }
    }

    pub fn finish(self, includes_bosses: bool) -> Grantees {
        Grantees {
            spans: SpanSet::new(self.spans),
            groups: self.groups.into(),
            includes_bosses,
        }
    }
}

impl Grantees {
    pub fn of_group(directory: Directory<'_>, group: Row<'_>) -> Self {
        let mut builder = GranteesBuilder::new(directory);
        match audience_of(group) {
            None => Self::default(),
            Some(listed @ (Audience::Group | Audience::Queue)) => {
                let rows = group.children(group_member::GROUP);
                for member in rows.filter_map(|row| row.parent(group_member::MEMBER)) {
                    builder.add_member(member);
                }
                let stated = group.fact(public_group::INCLUDES_BOSSES);
                builder.finish(stated.unwrap_or(listed == Audience::Queue))
            }
            Some(computed) => {
                let related = group.parent(public_group::RELATED);
                builder.add(
                    computed,
                    related.filter(|_| computed.named_kind().is_some()),
                );
                builder.finish(true)
            }
        }
    }

    /// Whether a grant to it reaches the person. Without `hierarchies`, whether they are a member.
    pub fn reaches(
        &self,
        directory: Directory<'_>,
        person: &Person<'_>,
        hierarchies: bool,
    ) -> bool {
        self.any_part(directory, hierarchies, |spans, bosses| {
            let counts = |span: &Span| bosses || !span.is_for_bosses();
            person
                .spans()
                .filter(counts)
                .any(|span| spans.overlaps(span))
        })
    }

    /// Adds the spans of all whom a grant to it reaches.
    pub fn flatten(&self, directory: Directory<'_>, hierarchies: bool, into: &mut Vec<Span>) {
        self.any_part(directory, hierarchies, |spans, bosses| {
            into.extend(spans.iter().filter(|span| bosses || !span.is_for_bosses()));
            false
        });
    }

    /// Visits its own spans and those of each group under it, until `test` holds.
    /// `test` is also told whether every group on the way there includes bosses.
    fn any_part(
        &self,
        directory: Directory<'_>,
        hierarchies: bool,
        mut test: impl FnMut(&SpanSet, bool) -> bool,
    ) -> bool {
        let mut seen = HashSet::default();
        let mut pending = Vec::new();
        let mut next = Some((self, hierarchies));
        while let Some((part, bosses_so_far)) = next {
            let bosses = bosses_so_far && part.includes_bosses;
            if test(&part.spans, bosses) {
                return true;
            }
            for group in &part.groups {
                if seen.insert((*group, bosses)) {
                    pending.extend(directory.group(*group).map(|inner| (inner, bosses)));
                }
            }
            next = pending.pop();
        }
        false
    }
}
