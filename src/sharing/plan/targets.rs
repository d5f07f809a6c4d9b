//! Resolves a rule's `sharedTo` and `sharedFrom`, whose items are written as `role:East`.

use crate::model::audience::Audience;
use crate::model::schema::{public_group, user};
use crate::model::{Kind, name};
use crate::sharing::directory::{Directory, Grantees, GranteesBuilder, UserType, audience_of};
use crate::tables::Row;

/// Whom one side of a rule names.
#[derive(Debug)]
pub struct Targets {
    pub grantees: Grantees,
    /// The slots of the queues in a source. It matches what they own, and not what their members do.
    pub queues: Vec<u32>,
    pub has_guests: bool,
    pub has_others: bool,
    pub description: String,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Side {
    SharedTo,
    SharedFrom,
}

impl Targets {
    /// The error says why the rule grants nothing.
    pub fn resolve(directory: Directory<'_>, list: &str, side: Side) -> Result<Self, String> {
        let mut builder = GranteesBuilder::new(directory);
        let mut queues = Vec::new();
        let mut guests = 0;
        let mut descriptions = Vec::new();
        for item in list.split(';').filter(|item| !item.trim().is_empty()) {
            let (element, name) = item.split_once(':').unwrap_or((item, ""));
            let name = name.trim();
            let audience = Audience::parse(element.trim())
                .ok_or_else(|| format!("sharing with {element:?} is not modelled"))?;
            let description = audience.describe(name);
            let named = match audience.named_kind() {
                Some(kind) => Some(only(find(directory, audience, kind, name), &description)?),
                None => None,
            };
            if audience == Audience::Queue && side == Side::SharedFrom {
                queues.extend(named.map(|queue| queue.handle().slot));
            } else {
                builder.add(audience, named);
            }
            guests += usize::from(audience == Audience::Guest);
            descriptions.push(description);
        }
        if descriptions.is_empty() {
            return Err(match side {
                Side::SharedTo => "it does not say whom it shares with".to_owned(),
                Side::SharedFrom => "it does not say whose records it shares".to_owned(),
            });
        }
        Ok(Self {
            grantees: builder.finish(true),
            queues,
            has_guests: guests > 0,
            has_others: guests < descriptions.len(),
            description: descriptions.join(", "),
        })
    }
}

fn find<'a>(directory: Directory<'a>, audience: Audience, kind: Kind, name: &str) -> Vec<Row<'a>> {
    let tables = directory.tables;
    match audience {
        Audience::Guest => directory
            .users_of_type(UserType::Guest)
            .iter()
            .filter_map(|slot| directory.row(Kind::User, slot))
            .filter(|guest| !name.is_empty() && name::same(guest.text(user::NICKNAME), name))
            .collect(),
        Audience::Group | Audience::Queue => tables
            .with_text(public_group::NAME, name)
            .filter(|group| audience_of(*group) == Some(audience))
            .collect(),
        _ => tables.named(kind, name),
    }
}

fn only<'a>(rows: Vec<Row<'a>>, description: &str) -> Result<Row<'a>, String> {
    match rows.as_slice() {
        [row] => Ok(*row),
        [] => Err(format!("it names {description}, which the org lacks")),
        _ => Err(format!(
            "it names {description}, and several have that name"
        )),
    }
}
