//! What differs between two orgs' sharing configuration, and whom each difference concerns.
//!
//! grantd holds no records, so it cannot say which of them a user gains or loses.

mod people;
mod rules;

use std::collections::BTreeMap;

use roaring::RoaringBitmap;

use crate::model::schema::user;
use crate::model::{Column, Kind, ObjectAccess, Permission, name};
use crate::sharing::Sharing;
use crate::snapshot::{Clock, ListOptions, Snapshot};
use crate::tables::{Handle, Row};

/// One difference.
#[derive(Debug, PartialEq, Eq)]
pub struct SharingChange {
    /// `default`, `rule`, `restriction`, `role`, `territory`, `membership`, `user` or `fault`.
    pub topic: &'static str,
    pub description: String,
    /// The active users whose access to records may change, in order.
    pub usernames: Vec<String>,
}

pub fn sharing_changes(old: &Snapshot, new: &Snapshot, clock: &Clock) -> Vec<SharingChange> {
    let (old_sharing, new_sharing) = match (old.sharing(), new.sharing()) {
        (Ok(old), Ok(new)) => (old, new),
        (before, after) => {
            let description = match (before.err(), after.err()) {
                (Some(before), Some(after)) if before == after => return Vec::new(),
                (_, Some(fault)) => format!("every call about records fails: {fault}"),
                (_, None) => "calls about records no longer fail".to_owned(),
            };
            let mut everyone = Concerned::default();
            for user in new.tables().rows(Kind::User) {
                everyone.add(user);
            }
            return vec![everyone.change("fault", description)];
        }
    };
    let sides = Sides {
        old: Side {
            snapshot: old,
            sharing: old_sharing,
            clock,
        },
        new: Side {
            snapshot: new,
            sharing: new_sharing,
            clock,
        },
    };
    let mut changes = Vec::new();
    rules::compare(&sides, &mut changes);
    people::compare(&sides, &mut changes);
    changes
}

#[derive(Clone, Copy)]
struct Side<'a> {
    snapshot: &'a Snapshot,
    sharing: Sharing<'a>,
    clock: &'a Clock,
}

struct Sides<'a> {
    old: Side<'a>,
    new: Side<'a>,
}

/// A record before and after. At least one of the two is there.
#[derive(Clone, Copy, Default)]
struct Pair<'a> {
    old: Option<Row<'a>>,
    new: Option<Row<'a>>,
}

impl<'a> Sides<'a> {
    fn both(&self) -> [Side<'a>; 2] {
        [self.old, self.new]
    }

    /// The records of one type, matched by `key` in any letter case. Ids differ between projects.
    fn pairs(&self, kind: Kind, key: impl Fn(Row<'a>) -> String) -> Vec<Pair<'a>> {
        let mut pairs = BTreeMap::<String, Pair<'a>>::new();
        for row in self.old.snapshot.tables().rows(kind) {
            pairs.entry(name::folded(&key(row))).or_default().old = Some(row);
        }
        for row in self.new.snapshot.tables().rows(kind) {
            pairs.entry(name::folded(&key(row))).or_default().new = Some(row);
        }
        pairs.into_values().collect()
    }

    /// Those who may read the object on either side, and pass `test`.
    fn readers(&self, object: &str, test: impl Fn(Row<'_>) -> bool) -> Concerned {
        let access = ObjectAccess::Read;
        let mut concerned = Concerned::default();
        for side in self.both() {
            let options = ListOptions {
                include_session_based: true,
                ..ListOptions::default()
            };
            let permission = Permission::Object { object, access };
            let page = side
                .snapshot
                .list(permission, options, None, usize::MAX, side.clock);
            for listed in page.users {
                let user = side.snapshot.tables().by_id(Kind::User, &listed.id);
                if let Some(user) = user.filter(|user| test(*user)) {
                    concerned.add(user);
                }
            }
        }
        concerned
    }
}

impl<'a> Pair<'a> {
    fn either(self) -> Option<Row<'a>> {
        self.new.or(self.old)
    }

    /// Whether a record that both sides have differs in a column. References compare by name.
    fn differs(self, column: &Column) -> bool {
        let (Some(old), Some(new)) = (self.old, self.new) else {
            return false;
        };
        if column.targets().is_empty() {
            return old.get(column) != new.get(column);
        }
        !name::same(&parent_name(old, column), &parent_name(new, column))
    }
}

/// Empty where the reference is blank.
fn parent_name(row: Row<'_>, column: &Column) -> String {
    let parent = row.parent(column);
    parent.map(|parent| parent.full_name()).unwrap_or_default()
}

/// In lower case. A blank is internal, as `Standard` is.
fn user_type(user: Row<'_>) -> String {
    match user.text(user::USER_TYPE) {
        "" => "standard".to_owned(),
        stated => name::folded(stated),
    }
}

/// Usernames from both sides, by their folded form.
#[derive(Default)]
struct Concerned(BTreeMap<String, String>);

impl Concerned {
    fn add(&mut self, user: Row<'_>) {
        if user.flag(user::IS_ACTIVE) {
            let username = user.full_name();
            self.0.insert(name::folded(&username), username);
        }
    }

    fn add_slots(&mut self, side: Side<'_>, slots: &RoaringBitmap) {
        for slot in slots {
            let handle = Handle {
                kind: Kind::User,
                slot,
            };
            if let Some(user) = side.snapshot.tables().row(handle) {
                self.add(user);
            }
        }
    }

    fn change(self, topic: &'static str, description: String) -> SharingChange {
        let usernames = self.0.into_values().collect();
        SharingChange {
            topic,
            description,
            usernames,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const ORG: &str = "
sets: { All: { objects: { Case: [read] } } }
roles: { CEO: { Sales: [East], Service: [Desk] } }
users:
  ines: { role: CEO, sets: [All] }
  omar: { role: Sales, sets: [All] }
  pia: { role: East, sets: [All] }
  sol: { role: Service }
  tao: { role: Desk, type: partner, sets: [All] }
public_groups: { Audit: { users: [sol], bosses: false } }
objects:
  Case: { default: private, rules: { Web: { where: Origin = Web, to: { group: Audit } } } }
";

    fn changes(from: &str, to: &str) -> Vec<String> {
        let [old, new] = [ORG.to_owned(), ORG.replace(from, to)]
            .map(|yaml| Snapshot::new(crate::format::from_yaml(&yaml).unwrap().tables, 0, 0));
        let changes = sharing_changes(&old, &new, &Clock::system());
        let line = |change: &SharingChange| {
            format!("{}: {}", change.description, change.usernames.join(" "))
        };
        changes.iter().map(line).collect()
    }

    #[test]
    fn each_change_names_whom_it_concerns() {
        assert_eq!(changes("ines: {", "ines: { name: Ines,"), [""; 0]);
        for (from, to, expected) in [
            (
                "private",
                "read",
                "the default of Case changes from Private to Read: ines omar pia",
            ),
            (
                "private,",
                "private, external_default: read,",
                "the external default of Case changes from Private to Read: tao",
            ),
            (
                "= Web",
                "!= Web",
                "the sharing rule Case.Web changes its CriteriaItems: sol",
            ),
            (
                "group: Audit",
                "role: East",
                "the sharing rule Case.Web changes its SharedTo: ines omar pia sol",
            ),
            (
                "private,",
                "private, restrictions: { Own: { records: OwnerId=$User.Id } },",
                "the restriction rule Case.Own is added: ines omar pia tao",
            ),
            (
                "[East], Service: [Desk]",
                "[], Service: [Desk, East]",
                "the role East moves from Sales to Service: omar pia sol",
            ),
            (
                "role: East",
                "role: Desk",
                "users move from the role East to Desk: omar pia sol",
            ),
            (
                "users: [sol]",
                "users: [sol], roles: [Desk]",
                "the group Audit gains the Role Desk: tao",
            ),
            (
                "users: [sol]",
                "users: []",
                "the group Audit loses users: sol",
            ),
            (
                "bosses: false",
                "bosses: true",
                "the group Audit changes its DoesIncludeBosses: ines",
            ),
            (
                "type: partner",
                "type: internal",
                "users get another UserType: tao",
            ),
        ] {
            assert_eq!(changes(from, to), [expected]);
        }
    }

    #[test]
    fn configuration_that_breaks_concerns_everyone() {
        let [change] = changes("CEO: { Sales", "CEO: { parent: East, Sales")
            .try_into()
            .unwrap();
        assert!(
            change.starts_with("every call about records fails") && change.ends_with("sol tao")
        );
    }
}
