//! The grants that give a level on a record: defaults, owners, rules, shares, and accounts.

use crate::sharing::Sharing;
use crate::sharing::action::Level;
use crate::sharing::comparison::{Comparison, Operator, ValueType};
use crate::sharing::directory::UserType;
use crate::sharing::name::{
    ACCOUNT_ID, Child, GRANTEE, ID, IS_DELETED, OWNER, ROW_CAUSE, ShareFields, share_object,
};
use crate::sharing::object::{Control, ObjectSharing, SharingModel};
use crate::sharing::plan::{
    FieldTest, Label, Node, PathKind, Relation, RuleSelection, SkippedOwners, UserField, UserTest,
};

/// The causes of the share rows that grantd works out itself, from fresher facts.
const DERIVED_CAUSES: [&str; 6] = [
    "Owner",
    "Rule",
    "GuestRule",
    "ImplicitParent",
    "ImplicitChild",
    "GuestParentImplicit",
];
const GUEST_CAUSES: [&str; 2] = ["GuestRule", "GuestParentImplicit"];

const EXTERNAL: &[UserType] = &[
    UserType::Partner,
    UserType::Customer,
    UserType::HighVolume,
    UserType::Automated,
    UserType::Other,
];
const WITHOUT_ROLES: &[UserType] = &[UserType::HighVolume, UserType::Guest, UserType::Automated];

/// Whether guest rules count. They open the record itself, and never its account or its children.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Guests {
    Count,
    DoNotCount,
}

#[derive(Clone, Copy)]
pub struct Grants<'a> {
    pub sharing: Sharing<'a>,
    pub use_derived_shares: bool,
}

impl Grants<'_> {
    /// The user has this level or more on the record.
    pub fn at_least(self, object: &ObjectSharing, level: Level) -> Node {
        let by_default = Self::by_default(object, |model| model.level() >= level);
        let mut others = vec![
            self.rules(object, level, None, Guests::Count),
            self.shares(object, level, Guests::Count),
        ];
        if let Some(child) = Child::of(&object.name) {
            others.push(self.inherited_from_account(object, child, level));
        }
        if object.name.is("Account") && level == Level::Read && !self.use_derived_shares {
            others.extend(Child::ALL.map(|child| self.implied_by_child(child)));
        }
        with_owner(object, by_default, Node::any(others))
    }

    /// The user's default is one that `accepts`.
    pub fn by_default(object: &ObjectSharing, accepts: impl Fn(SharingModel) -> bool) -> Node {
        let sides: [(SharingModel, &str, &'static [UserType]); 2] = [
            (object.internal, "default", &[UserType::Internal]),
            (object.external, "external default", EXTERNAL),
        ];
        let mut paths = Vec::new();
        for (model, side, types) in sides {
            if accepts(model) {
                let text = format!("the {side} of {}, {}", object.name, model.name());
                let label = Label::new(PathKind::Default, model.name(), text);
                paths.push(Node::path(label, Node::User(UserTest::OfType(types))));
            }
        }
        Node::any(paths)
    }

    fn rules(
        self,
        object: &ObjectSharing,
        level: Level,
        child: Option<Child>,
        guests: Guests,
    ) -> Node {
        if self.use_derived_shares {
            return Node::Constant(false);
        }
        // Rules that skip the same owners share one test of the owner, which can be a long list.
        let groups: [(SkippedOwners, &'static [UserType]); 3] = [
            (SkippedOwners::None, &[]),
            (SkippedOwners::WithoutRoles, WITHOUT_ROLES),
            (SkippedOwners::HighVolume, &[UserType::HighVolume]),
        ];
        Node::any(groups.map(|(skipped_owners, types)| {
            let selection = RuleSelection {
                set: object.rules.clone(),
                level,
                child,
                includes_guests: guests == Guests::Count,
                skipped_owners,
            };
            if selection.rules().next().is_none() {
                return Node::Constant(false);
            }
            let owner_fits = match types {
                [] => Node::Constant(true),
                _ => Node::field(OWNER, FieldTest::NotOfType(types)),
            };
            Node::all([Node::Rules(selection), owner_fits])
        }))
    }

    fn shares(self, object: &ObjectSharing, level: Level, guests: Guests) -> Node {
        let name = object.name.as_str();
        let fields = ShareFields::of(name);
        let mut grantee = reaches(GRANTEE, object.hierarchies);
        if self.use_derived_shares && guests == Guests::Count && level == Level::Read {
            let names_the_guest = Node::all([
                Node::User(UserTest::OfType(&[UserType::Guest])),
                Node::compare(ROW_CAUSE, any_text(&GUEST_CAUSES)),
                Node::field(GRANTEE, FieldTest::EqualsUsers(UserField::ID)),
            ]);
            grantee = Node::any([grantee, names_the_guest]);
        }
        let row = self.share_row(fields.level, level, grantee, "a share");
        Node::related(
            Relation::Shares,
            &share_object(name),
            (ID, fields.record),
            row,
        )
    }

    fn share_row(self, level_field: &str, level: Level, grantee: Node, text: &str) -> Node {
        let cause_counts = if self.use_derived_shares {
            Node::compare(ROW_CAUSE, Comparison::is_known())
        } else {
            Node::compare(ROW_CAUSE, any_text(&DERIVED_CAUSES).negate())
        };
        let gives_level = Comparison::new(ValueType::Text, Operator::In, level.spellings_from());
        let condition = Node::all([
            Node::compare(level_field, gives_level),
            cause_counts,
            Node::compare(IS_DELETED, Comparison::is_true().negate()),
            grantee,
        ]);
        let label = Label::new(PathKind::Share, "", text.to_owned());
        Node::path(label.granted_to(GRANTEE), condition)
    }

    /// What an account's owner, rules and shares give on one kind of its children.
    fn inherited_from_account(self, object: &ObjectSharing, child: Child, level: Level) -> Node {
        let hierarchies = object.hierarchies;
        let account = self.sharing.object("Account");
        let owners_role = FieldTest::ReachesThroughRole {
            child,
            level,
            hierarchies,
        };
        let text = format!("the owner's role, which opens each {}", child.object());
        let by_owner = if self.sharing.directory.any_role_gives(child, level) {
            let label = Label::new(PathKind::Owner, "", text).granted_to(OWNER);
            Node::path(label, Node::field(OWNER, owners_role))
        } else {
            Node::Constant(false)
        };
        let by_rule = self.rules(&account, level, Some(child), Guests::DoNotCount);
        let label = Label::new(PathKind::Parent, "", "its Account".to_owned());
        let on_account = Node::path(label, Node::any([by_owner, by_rule]));

        let grantee = reaches(GRANTEE, hierarchies);
        let text = "a share of its Account";
        let share = self.share_row(child.share_field(), level, grantee, text);
        let by_account = (ACCOUNT_ID, ACCOUNT_ID);
        Node::any([
            Node::related(Relation::Parent, "Account", (ACCOUNT_ID, ID), on_account),
            Node::related(Relation::Children, "AccountShare", by_account, share),
        ])
    }

    /// Whoever was granted a contact, a case or an opportunity may read its account.
    fn implied_by_child(self, child: Child) -> Node {
        let object = self.sharing.object(child.object());
        if object.control != Control::Grants {
            return Node::Constant(false);
        }
        let others = Node::any([
            self.rules(&object, Level::Read, None, Guests::DoNotCount),
            self.shares(&object, Level::Read, Guests::DoNotCount),
        ]);
        let granted = match child {
            // It has an account, or it would not be among this one's children.
            Child::Contact => Node::any([owner(object.hierarchies), others]),
            _ => with_owner(&object, Node::Constant(false), others),
        };
        let label = Label::new(PathKind::Child, "", format!("its {}", child.object()));
        Node::related(
            Relation::Children,
            child.object(),
            (ID, ACCOUNT_ID),
            Node::path(label, granted),
        )
    }
}

/// Adds the owner to the other grants, which a private record shuts out.
/// The default goes first, so that a filter for which it is enough lists no owners.
fn with_owner(object: &ObjectSharing, by_default: Node, others: Node) -> Node {
    let as_owner = owner(object.hierarchies);
    let unless_private = |text: &str, is_open: Node, grants: Node| {
        let label = Label::new(PathKind::PrivateRecord, "", text.to_owned());
        Node::all([Node::path(label, is_open), grants])
    };
    match Child::of(&object.name) {
        Some(Child::Contact) => {
            let text = "an account, without which a contact is its owner's alone";
            let grants = Node::any([by_default, as_owner, others]);
            Node::any([owner(false), unless_private(text, has_account(), grants)])
        }
        Some(Child::Opportunity) => {
            let text = "that IsPrivate is false";
            let is_open = Node::compare("IsPrivate", Comparison::is_true().negate());
            let grants = Node::any([by_default, others]);
            Node::any([as_owner, unless_private(text, is_open, grants)])
        }
        _ => Node::any([by_default, as_owner, others]),
    }
}

pub fn owner(hierarchies: bool) -> Node {
    let label = Label::new(PathKind::Owner, "", "the owner".to_owned());
    Node::path(label.granted_to(OWNER), reaches(OWNER, hierarchies))
}

pub fn has_account() -> Node {
    Node::compare(ACCOUNT_ID, Comparison::is_blank(ValueType::Id).negate())
}

pub fn has_no_account() -> Node {
    Node::compare(ACCOUNT_ID, Comparison::is_blank(ValueType::Id))
}

fn reaches(field: &str, hierarchies: bool) -> Node {
    Node::field(field, FieldTest::Reaches { hierarchies })
}

fn any_text(texts: &[&str]) -> Comparison {
    let values = texts.iter().map(|text| (*text).to_owned()).collect();
    Comparison::new(ValueType::Text, Operator::In, values)
}
