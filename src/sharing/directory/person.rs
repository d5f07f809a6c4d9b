//! One user's place in the org.

use super::Directory;
use super::span::{Axis, Span};
use crate::model::name;
use crate::model::schema::{territory_user, user};
use crate::tables::Row;

/// The values of `UserType`, as far as sharing tells them apart.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum UserType {
    Internal,
    Partner,
    Customer,
    HighVolume,
    Guest,
    Automated,
    Other,
}

impl UserType {
    pub const ALL: [Self; 7] = [
        Self::Internal,
        Self::Partner,
        Self::Customer,
        Self::HighVolume,
        Self::Guest,
        Self::Automated,
        Self::Other,
    ];

    /// Salesforce's names for it. A blank is internal too.
    pub fn names(self) -> &'static [&'static str] {
        match self {
            Self::Internal => &["Standard"],
            Self::Partner => &["PowerPartner"],
            Self::Customer => &["PowerCustomerSuccess", "CustomerSuccess"],
            Self::HighVolume => &["CspLitePortal"],
            Self::Guest => &["Guest"],
            Self::Automated => &["AutomatedProcess"],
            Self::Other => &[],
        }
    }

    pub fn of(user: Row<'_>) -> Self {
        let text = user.text(user::USER_TYPE);
        if text.is_empty() {
            return Self::Internal;
        }
        let is_named = |kind: &Self| kind.names().iter().any(|known| name::same(known, text));
        Self::ALL.into_iter().find(is_named).unwrap_or(Self::Other)
    }

    pub fn span(self) -> Span {
        Span::point(Axis::UserType, self as u32)
    }
}

pub struct Person<'a> {
    pub row: Row<'a>,
    pub user_type: UserType,
    /// The position of their role.
    pub role: Option<u32>,
    spans: Vec<Span>,
}

impl<'a> Person<'a> {
    pub fn new(directory: Directory<'_>, row: Row<'a>) -> Self {
        let index = directory.index;
        let slot = row.handle().slot;
        let user_type = UserType::of(row);
        let role = directory.role_of(row);

        let mut spans = Vec::with_capacity(8);
        spans.push(Span::point(Axis::User, slot));
        spans.push(user_type.span());
        if let Some(role) = role {
            spans.push(Span::point(Axis::Role, role));
            spans.push(Span::new(Axis::AboveRole, index.roles.below(role)));
            if directory.is_internal_role(role) {
                spans.push(Span::point(Axis::InternalRole, role));
            }
        }
        if let Some(position) = index.managers.position(slot) {
            spans.push(Span::point(Axis::Reports, position));
            spans.push(Span::new(Axis::ManagersOf, index.managers.below(position)));
        }
        for territory in territories_of(directory, row) {
            let below = index.territories.below(territory);
            spans.push(Span::point(Axis::Territory, territory));
            spans.push(Span::new(Axis::AboveTerritory, below));
        }
        spans.retain(|span| span.start < span.end);
        Self {
            row,
            user_type,
            role,
            spans,
        }
    }

    /// The same user as the receiver of grants. Only guest rules reach a guest.
    pub fn into_grantee(mut self) -> Self {
        if self.user_type == UserType::Guest {
            self.spans = vec![Span::point(Axis::Guest, self.slot())];
        }
        self
    }

    pub fn slot(&self) -> u32 {
        self.row.handle().slot
    }

    pub fn spans(&self) -> impl Iterator<Item = Span> {
        self.spans.iter().copied()
    }
}

fn territories_of(directory: Directory<'_>, user: Row<'_>) -> Vec<u32> {
    let tree = &directory.index.territories;
    if tree.len() == 0 {
        return Vec::new();
    }
    user.children(territory_user::USER)
        .filter(|association| association.flag(territory_user::IS_ACTIVE))
        .filter_map(|association| association.link(territory_user::TERRITORY))
        .filter_map(|territory| tree.position(territory.slot))
        .collect()
}
