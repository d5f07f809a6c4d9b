//! Models, exact assignments, and the role `assign`.

use super::*;
use crate::format::from_yaml;
use crate::write::template::Verdict;

const MODEL: &str = "
profiles:
  Member: { objects: { Project: [read] } }
sets:
  Editor: { objects: { Invoice: [read, edit] } }
  Billing: { objects: { Payment: [read] } }
  Admin: { permissions: [ModifyAllData] }
groups:
  Staff: { sets: [Editor, Billing], mute: { objects: { Invoice: [edit] } } }
  Bosses: { sets: [Editor, Admin] }
roles: { Boss: [Clerk] }
public_groups:
  Desk: { roles: [Clerk] }
objects:
  Invoice: { default: read, rules: { Open: { where: Stage = Open, to: { group: Desk } } } }
";
const SMALLER_MODEL: &str = "
profiles:
  Member: { objects: { Task2: [read] } }
sets:
  Editor: { objects: { Invoice: [read, edit] } }
";

impl Trial {
    fn apply(&mut self, model: &str, prune: bool) -> Result<Vec<String>, WriteError> {
        let model = from_yaml(model).unwrap().tables;
        let (tables, applied) = apply_model(self.0.tables(), &model, prune)?;
        self.0 = Snapshot::new(tables, 1, 0);
        let describe = |one: &Applied| format!("{:?} {} {}", one.verdict, one.kind, one.name);
        Ok(applied.iter().map(describe).collect())
    }

    fn as_assigner(&mut self, sets: &[&str], action: Action, kind: &str, fields: Json) -> bool {
        let sets = (!sets.is_empty()).then(|| sets.iter().map(ToString::to_string).collect());
        let write = Write {
            operations: vec![operation(action, kind, fields)],
            assigner: Some(Assigner { sets }),
            ..Write::default()
        };
        match plan(self.0.tables(), &write, NOW) {
            Ok((edits, _)) => {
                self.0 = self.0.apply(&Change::Edits(edits)).unwrap();
                true
            }
            Err(error) => {
                assert_eq!(error.class, Class::PermissionDenied, "{error}");
                false
            }
        }
    }
}

/// Has the model, its own set Sales, and ana with the profile, Billing and Sales.
fn tenant() -> Trial {
    let mut org = Trial::new();
    org.apply(MODEL, false).unwrap();
    let ana = json!({"Username": "ana", "Profile": {"Name": "Member"}, "UserRole": {"DeveloperName": "Clerk"}});
    org.update("User", ana).unwrap();
    org.grant_read("Sales", "Lead").unwrap();
    org.assign("ana", "Billing").unwrap();
    org.assign("ana", "Sales").unwrap();
    org
}

#[test]
fn a_model_gives_an_empty_org_what_loading_it_gives() {
    let model = from_yaml(MODEL).unwrap().tables;
    let (applied, report) = apply_model(&Tables::default(), &model, false).unwrap();
    assert!(report.iter().all(|one| one.verdict == Verdict::Created));
    for kind in Kind::ALL
        .iter()
        .filter(|kind| **kind != Kind::AppliedDefinition)
    {
        for row in model.rows(*kind) {
            let copy = applied.by_id(*kind, &row.id()).map(|copy| copy.record());
            assert_eq!(copy, Some(row.record()));
        }
        assert_eq!(applied.len(*kind), model.len(*kind), "{kind}");
    }
}

#[test]
fn applying_a_model_again_changes_nothing() {
    let mut org = tenant();
    let member = json!({"Group": {"DeveloperName": "Desk"}, "UserOrGroup": {"Username": "ana"}});
    org.create("GroupMember", member).unwrap();
    let digest = org.0.tables().digest();
    assert_eq!(org.apply(MODEL, true).unwrap(), [""; 0]);
    assert_eq!(org.0.tables().digest(), digest);
}

#[test]
fn pruning_removes_what_only_an_earlier_model_held() {
    let mut org = tenant();
    let report = org.apply(SMALLER_MODEL, false).unwrap();
    assert!(
        report.contains(&"Left PermissionSet Billing".into()),
        "{report:?}"
    );
    assert!(
        org.reads("ana", "Payment") && org.reads("ana", "Task2") && !org.reads("ana", "Project")
    );

    let report = org.apply(SMALLER_MODEL, true).unwrap();
    assert!(
        report.contains(&"Removed PermissionSet Billing".into()),
        "{report:?}"
    );
    assert!(!org.reads("ana", "Payment") && org.reads("ana", "Lead") && org.reads("ana", "Task2"));
    for kind in [Kind::UserRole, Kind::Group, Kind::SharingRule] {
        assert_eq!(org.count(kind), 0, "{kind}");
    }
    let invoice = org.named(Kind::EntityDefinition, "Invoice");
    assert_eq!(
        invoice.text(crate::model::schema::entity_definition::INTERNAL_SHARING_MODEL),
        ""
    );
}

#[test]
fn a_tenants_change_is_reported_when_it_is_overwritten() {
    let mut org = tenant();
    org.grant_read("Billing", "Secret").unwrap();
    assert_eq!(
        org.apply(MODEL, false).unwrap(),
        ["Overwritten PermissionSet Billing"]
    );
    assert!(!org.reads("ana", "Secret"));
}

#[test]
fn a_model_does_not_take_over_a_tenants_own_set() {
    let error = tenant().apply("sets: { Sales: { permissions: [ModifyAllData] } }", false);
    assert!(
        error
            .unwrap_err()
            .message
            .contains("its own PermissionSet \"Sales\"")
    );
}

#[test]
fn a_model_does_not_take_over_a_group_that_differs_only_in_its_users() {
    let mut org = tenant();
    let audit = json!({"DeveloperName": "Audit", "Type": "Regular", "DoesIncludeBosses": false});
    org.create("Group", audit).unwrap();
    let member = json!({"Group": {"DeveloperName": "Audit"}, "UserOrGroup": {"Username": "ana"}});
    org.create("GroupMember", member).unwrap();
    let error = org.apply("public_groups: { Audit: { bosses: false } }", false);
    let message = error.unwrap_err().message;
    assert!(message.contains("its own Group"), "{message}");
}

#[test]
fn a_model_that_would_break_sharing_or_lose_an_id_is_refused() {
    let mut org = tenant();
    org.apply("queues: { Triage: { id: q1 } }", false).unwrap();
    org.create("User", json!({"Id": "b", "Username": "ben"}))
        .unwrap();
    for (model, cause) in [
        ("roles: { A: { parent: B, B: [] } }", "form a cycle"),
        ("queues: { Intake: { id: b } }", "both have the id b"),
        ("queues: { Triage: { id: q2 } }", "the id q2"),
        ("queues: { Intake: { id: q1 } }", "the id q1"),
    ] {
        let message = org.apply(model, true).unwrap_err().message;
        assert!(message.contains(cause), "{message}");
    }
}

#[test]
fn a_user_cannot_take_a_queues_id() {
    let mut org = tenant();
    org.apply("queues: { Triage: { id: q1 } }", false).unwrap();
    let user = json!({"Id": "q1", "Username": "ben"});
    refused(org.create("User", user), DUPLICATE, "has the id q1");
}

#[test]
fn a_models_users_stay_out() {
    let mut org = tenant();
    org.apply(
        &format!("{MODEL}users: {{ root: {{ sets: [Admin] }} }}"),
        false,
    )
    .unwrap();
    assert_eq!(org.count(Kind::User), 1);
}

fn exactly(sets: &[&str]) -> Json {
    let sets = sets
        .iter()
        .map(|set| json!({"PermissionSet": {"Name": set}}));
    json!({"Username": "ana", "PermissionSetAssignments": Json::from_iter(sets)})
}

#[test]
fn a_list_of_assignments_replaces_all_but_the_profiles() {
    let mut org = tenant();
    let effects = [0, 1].map(|_| {
        org.upsert("User", exactly(&["Sales", "Editor"]))
            .unwrap()
            .effect
    });
    assert_eq!(effects, [Effect::Updated, Effect::Unchanged]);
    let reads = |org: &Trial| {
        ["Project", "Lead", "Invoice", "Payment"].map(|object| org.reads("ana", object))
    };
    assert_eq!(reads(&org), [true, true, true, false]);
    refused(
        org.upsert("User", exactly(&["Sales", "Sales"])),
        DUPLICATE,
        "[1]",
    );
    org.upsert("User", exactly(&[])).unwrap();
    assert_eq!(reads(&org), [true, false, false, false]);
}

#[test]
fn the_role_assign_cannot_change_what_a_set_gives() {
    let mut org = tenant();
    assert!(org.as_assigner(&[], Action::Upsert, "User", exactly(&["Admin"])));
    assert!(org.as_assigner(&[], Action::Delete, "User", json!({"Username": "ana"})));
    let row = json!({"Parent": {"Name": "Sales"}, "SobjectType": "Case", "PermissionsRead": true});
    let nested =
        json!({"Group": {"DeveloperName": "Desk"}, "UserOrGroup": {"DeveloperName": "Desk"}});
    assert!(!org.as_assigner(&[], Action::Create, "ObjectPermissions", row));
    assert!(!org.as_assigner(
        &[],
        Action::Upsert,
        "PermissionSet",
        json!({"Name": "Sales"})
    ));
    assert!(!org.as_assigner(&[], Action::Create, "GroupMember", nested));
}

#[test]
fn a_limited_assigner_cannot_reach_more_by_another_way() {
    let mut org = tenant();
    org.create(
        "UserLogin",
        json!({"User": {"Username": "ana"}, "IsFrozen": true}),
    )
    .unwrap();
    let mut may =
        |action, kind, fields| org.as_assigner(&["Editor", "Billing"], action, kind, fields);
    let assign = |what: &str, name: &str| {
        let column = if what == "PermissionSet" {
            "Name"
        } else {
            "DeveloperName"
        };
        json!({"Assignee": {"Username": "ben"}, what: {column: name}})
    };
    let ben = json!({"Id": "b", "Username": "ben", "FederationIdentifier": "B", "Email": "b@example.com"});
    assert!(may(Action::Create, "User", ben));
    assert!(may(
        Action::Create,
        "PermissionSetAssignment",
        assign("PermissionSet", "Editor")
    ));
    assert!(may(
        Action::Create,
        "PermissionSetAssignment",
        assign("PermissionSetGroup", "Staff")
    ));
    for is_active in [false, true] {
        assert!(may(
            Action::Update,
            "User",
            json!({"Id": "b", "IsActive": is_active})
        ));
    }
    assert!(may(
        Action::Update,
        "User",
        json!({"Username": "ana", "IsActive": false})
    ));

    let thawed = json!({"User": {"Username": "ana"}, "IsFrozen": false});
    let member = json!({"Group": {"DeveloperName": "Desk"}, "UserOrGroupId": "b"});
    for (action, kind, fields) in [
        (
            Action::Create,
            "PermissionSetAssignment",
            assign("PermissionSet", "Admin"),
        ),
        (
            Action::Create,
            "PermissionSetAssignment",
            assign("PermissionSetGroup", "Bosses"),
        ),
        (Action::Create, "GroupMember", member),
        (
            Action::Create,
            "User",
            json!({"Username": "eve", "Profile": {"Name": "Member"}}),
        ),
        (
            Action::Update,
            "User",
            json!({"Id": "b", "Username": "boss"}),
        ),
        (
            Action::Update,
            "User",
            json!({"Id": "b", "FederationIdentifier": "boss"}),
        ),
        (
            Action::Update,
            "User",
            json!({"Id": "b", "UserType": "Standard"}),
        ),
        (
            Action::Update,
            "User",
            json!({"Id": "b", "UserRole": {"DeveloperName": "Boss"}}),
        ),
        (
            Action::Update,
            "User",
            json!({"Username": "ana", "ManagerId": "b"}),
        ),
        (
            Action::Update,
            "User",
            json!({"Username": "ana", "IsActive": true}),
        ),
        (Action::Update, "User", exactly(&["Editor"])),
        (Action::Update, "UserLogin", thawed.clone()),
        (Action::Delete, "UserLogin", thawed),
    ] {
        assert!(!may(action, kind, fields.clone()), "{kind} {fields}");
    }
    assert!(!may(Action::Delete, "User", json!({"Id": "b"})));
}
