//! Compiles the plan for an action: its permission, restrictions, and what controls the object's records.

mod grants;

use crate::model::{ObjectAccess, Permission};
use crate::sharing::action::{Level, RecordAction};
use crate::sharing::name::{ACCOUNT_ID, ID};
use crate::sharing::object::{Control, ObjectSharing, SharingModel};
use crate::sharing::plan::{Label, Node, PathKind, Plan, Relation, UserTest};
use crate::sharing::{Sharing, limits};
use grants::{Grants, has_account, has_no_account, owner};

/// With `use_derived_shares`, Salesforce's own share rows count in place of the org's rules.
pub fn compile(
    sharing: Sharing<'_>,
    object: &ObjectSharing,
    action: RecordAction,
    use_derived_shares: bool,
) -> Plan {
    let compiler = Compiler {
        grants: Grants {
            sharing,
            use_derived_shares,
        },
        depth: 0,
    };
    Plan {
        object: object.name.clone(),
        root: compiler.action(object, action, AllRecords::Count),
    }
}

/// Whether ViewAllRecords and ModifyAllRecords count. On an account, they do not open its contacts.
#[derive(Clone, Copy, PartialEq, Eq)]
enum AllRecords {
    Count,
    DoNotCount,
}

#[derive(Clone, Copy)]
struct Compiler<'a> {
    grants: Grants<'a>,
    /// How many parents lie between the record that was asked about and this object.
    depth: usize,
}

impl Compiler<'_> {
    fn action(self, object: &ObjectSharing, action: RecordAction, all: AllRecords) -> Node {
        let needs_owner = matches!(action, RecordAction::Transfer | RecordAction::Share);
        if object.control == Control::Masters && needs_owner {
            let text = format!("an owner, which records of {} do not have", object.name);
            return Node::path(required_parent(text), Node::Constant(false));
        }
        let all_records = match (all, action) {
            (AllRecords::DoNotCount, _) => Node::Constant(false),
            (_, RecordAction::Read) => on_all_records(object, ObjectAccess::ViewAllRecords),
            _ => on_all_records(object, ObjectAccess::ModifyAllRecords),
        };
        let mut on_record = object.restrictions.clone();
        on_record.push(match object.control {
            Control::Grants if action == RecordAction::Transfer => self.transfer(object),
            Control::Grants => self.grants.at_least(object, action.level()),
            Control::Account => self.through_account(object, action),
            Control::Masters => self.through_masters(object, action),
            Control::NotModelled => Node::Constant(false),
        });
        let on_object = on_object(object, action.on_object());
        Node::all([
            permission(PathKind::ObjectPermission, on_object),
            Node::any([all_records, Node::all(on_record)]),
        ])
    }

    /// Edit is enough for those whom the default or a permission lets transfer.
    fn transfer(self, object: &ObjectSharing) -> Node {
        let mut may_transfer = vec![
            Grants::by_default(object, |model| model == SharingModel::ReadWriteTransfer),
            user_permission("TransferAnyEntity"),
        ];
        if object.name.is("Lead") {
            may_transfer.push(user_permission("TransferAnyLead"));
        }
        if object.name.is("Case") {
            may_transfer.push(user_permission("TransferAnyCase"));
        }
        let editing = self.grants.at_least(object, Level::Edit);
        Node::any([
            Node::all([Node::any(may_transfer), editing]),
            self.grants.at_least(object, Level::All),
        ])
    }

    fn through_account(self, object: &ObjectSharing, action: RecordAction) -> Node {
        let is_contact = object.name.is("Contact");
        let as_owner = match (action.level(), is_contact) {
            (Level::All, true) => Node::all([has_no_account(), owner(false)]),
            (Level::All, false) => Node::Constant(false),
            (_, true) => Node::any([
                owner(false),
                Node::all([has_account(), owner(object.hierarchies)]),
            ]),
            (_, false) => owner(object.hierarchies),
        };
        let on_account = self.parent(ACCOUNT_ID, "Account", action, AllRecords::DoNotCount);
        Node::any([as_owner, on_account])
    }

    fn through_masters(self, object: &ObjectSharing, action: RecordAction) -> Node {
        if !(1..=limits::MASTERS).contains(&object.masters.len()) {
            return Node::Constant(false);
        }
        Node::all(object.masters.iter().map(|master| {
            let needed = if action == RecordAction::Read || master.read_is_enough {
                RecordAction::Read
            } else {
                RecordAction::Edit
            };
            let field = master.field.as_str();
            self.parent(field, master.object.as_str(), needed, AllRecords::Count)
        }))
    }

    fn parent(self, field: &str, object: &str, action: RecordAction, all: AllRecords) -> Node {
        // This also ends a cycle of masters.
        if self.depth >= limits::MASTER_DEPTH {
            return Node::Constant(false);
        }
        let above = Self {
            depth: self.depth + 1,
            ..self
        };
        let parent = self.grants.sharing.object(object);
        let text = format!("{action} on its parent {}", parent.name);
        let label = match all {
            AllRecords::Count => required_parent(text),
            AllRecords::DoNotCount => Label::new(PathKind::Parent, "", text),
        };
        let condition = Node::path(label, above.action(&parent, action, all));
        Node::related(
            Relation::Parent,
            parent.name.as_str(),
            (field, ID),
            condition,
        )
    }
}

fn required_parent(text: String) -> Label {
    Label {
        is_required: true,
        ..Label::new(PathKind::Parent, "", text)
    }
}

fn on_object(object: &ObjectSharing, access: ObjectAccess) -> Permission<String> {
    Permission::Object {
        object: object.name.to_string(),
        access,
    }
}

fn on_all_records(object: &ObjectSharing, access: ObjectAccess) -> Node {
    permission(PathKind::Permission, on_object(object, access))
}

fn user_permission(name: &str) -> Node {
    permission(PathKind::Permission, Permission::User(name.to_owned()))
}

fn permission(kind: PathKind, permission: Permission<String>) -> Node {
    let name = permission.to_string();
    let label = Label::new(kind, &name, format!("the permission {name}"));
    Node::path(label, Node::User(UserTest::Holds(permission)))
}
