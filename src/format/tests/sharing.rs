//! Sharing configuration in each form, held to what the records' checks then answer.

use serde_json::{Value as Json, json};

use super::*;
use crate::sharing::{Context, Record, RecordAction, SharingError};
use crate::snapshot::Requester;

const SET: (&str, &str) = (
    "sets.yaml",
    "sets: {All: {objects: {Account: [read, edit], Case: [read, edit], Loan__c: [read, edit], Payment__c: [read, edit]}}}",
);
const USERS: (&str, &str) = (
    "User.csv",
    "Id,Username,IsActive,UserType,UserRoleId\n\
     0055g0000000001,ines,true,Standard,00E5g0000000001\n\
     0055g0000000002,pia,true,Standard,00E5g0000000002\n\
     0055g0000000003,tao,true,Standard,\n",
);
const ASSIGNED: (&str, &str) = (
    "assignments.csv",
    "Assignee.Username,PermissionSet.Name\nines,All\npia,All\ntao,All\n",
);
const ROLES: (&str, &str) = (
    "prod roles.csv",
    "Id,DeveloperName,ParentRoleId,PortalType\n\
     00E5g0000000002,East,00E5g0000000001,None\n00E5g0000000001,CEO,,None\n",
);
const PIA: &str = "0055g0000000002";

fn ask(
    loaded: &Loaded,
    user: &str,
    action: RecordAction,
    object: &str,
    fields: &Json,
) -> Result<bool, SharingError> {
    let requester = Requester {
        user,
        activated: &[""; 0],
        clock: &Clock::system(),
    };
    let record = Record::from_json(object, fields.as_object().unwrap());
    let snapshot = Snapshot::new(loaded.tables.clone(), 0, 0);
    let decision = snapshot.check_record(&requester, action, &record, Context::default())?;
    Ok(decision.allowed())
}

/// Which of ines, pia and tao may read the record.
fn readers(loaded: &Loaded, object: &str, fields: Json) -> String {
    let mut users = vec!["ines", "pia", "tao"];
    users.retain(|user| ask(loaded, user, RecordAction::Read, object, &fields).unwrap());
    users.join(" ")
}

fn with_people(files: &[(&str, &str)]) -> Loaded {
    let loaded = org(&[&[SET, USERS, ASSIGNED, ROLES], files].concat());
    assert_eq!(loaded.warnings, []);
    loaded
}

#[track_caller]
fn assert_notes(loaded: &Loaded, expected: &str) {
    let mut notes = loaded.notes.iter().map(ToString::to_string);
    assert!(
        notes.any(|note| note.contains(expected)),
        "{:#?}",
        loaded.notes
    );
}

const YAML: &str = "
roles:
  CEO:
    Sales: { id: r2, opportunities: read, East: , West: }
    Service: [Desk]
users:
  ines: { id: u1, role: CEO, sets: [All] }
  pia: { id: u2, role: East, sets: [All] }
  tao: { id: u3, role: Desk, manager: pia, sets: [All] }
public_groups:
  Audit: { roles_and_below: [Service] }
queues:
  Triage: { id: q1, users: [tao], bosses: false, objects: [Case] }
objects:
  Account:
    rules:
      Nordic: { where: 'Region in (Norway, Sweden) and Score >= 10', to: { group: Audit } }
  Case:
    rules:
      From_Desk: { owned_by: { role: Desk }, to: { managers_of: tao }, access: edit }
  Loan__c: { default: read, restrictions: { Own: { records: OwnerId=$User.Id } } }
";

#[test]
fn yaml_states_a_role_tree_groups_defaults_and_rules() {
    let loaded = org(&[SET, ("org.yaml", YAML)]);
    assert_eq!(
        (loaded.warnings.len(), loaded.tables.len(Kind::UserRole)),
        (0, 6)
    );
    let account = |region, score| json!({"OwnerId": "u2", "Region": region, "Score": score});
    assert_eq!(
        readers(&loaded, "Account", account("Norway", 9)),
        "ines pia"
    );
    assert_eq!(
        readers(&loaded, "Account", account("Norway", 10)),
        "ines pia tao"
    );
    assert_eq!(readers(&loaded, "Case", json!({"OwnerId": "q1"})), "tao");
    assert_eq!(
        readers(&loaded, "Case", json!({"OwnerId": "u3"})),
        "ines pia tao"
    );
    assert_eq!(readers(&loaded, "Loan__c", json!({"OwnerId": "u2"})), "pia");
}

#[test]
fn an_object_with_only_sharing_keys_keeps_its_object_permissions() {
    for entry in [
        "objects: { Loan__c: { hierarchies: true } }",
        "sharing: { hierarchies: true }",
    ] {
        let loaded = with_people(&[("more.yaml", entry)]);
        assert!(may(&loaded, "tao", "edit Loan__c"));
        assert_eq!(
            readers(&loaded, "Loan__c", json!({"OwnerId": PIA})),
            "ines pia"
        );
    }
    assert_eq!(
        readers(&with_people(&[]), "Loan__c", json!({"OwnerId": PIA})),
        "pia"
    );
}

#[test]
fn mistakes_in_yaml_are_refused_with_their_line() {
    let rule = |rule: &str| format!("objects:\n  Case:\n    rules:\n      R: {rule}");
    for (yaml, expected) in [
        (
            rule("{ where: A = 1 }"),
            "org.yaml:4: this rule has no `to`",
        ),
        (
            rule("{ to: { role: East } }"),
            "either `where` or `owned_by`",
        ),
        (
            rule("{ where: A ~ 1, to: { role: East } }"),
            "`where` has \"~\"",
        ),
        (rule("{ where: A = 1, to: East }"), "what kind of name"),
        (
            rule("{ where: A = 1, to: { rol: East } }"),
            "did you mean `role`",
        ),
        (
            "objects: { Case: { default: public } }".into(),
            "unknown default",
        ),
        (
            "roles: { CEO: { portl: Partner } }".into(),
            "unknown key \"portl\"",
        ),
        ("roles: { CEO: Sales }".into(), "needs brackets"),
        (
            "roles:\n  CEO: [East]\n  East:".into(),
            "given twice in the tree",
        ),
    ] {
        assert_refused(&[("org.yaml", &yaml)], expected);
    }
}

#[test]
fn another_tools_yaml_with_roles_is_still_skipped() {
    let loaded = org(&[SET, ("play.yml", "hosts: all\nroles: [nginx]\n")]);
    assert_eq!(loaded.tables.len(Kind::UserRole), 0);
}

#[test]
fn a_rule_reads_the_same_in_all_three_layouts() {
    let body = "<fullName>Web</fullName><accessLevel>Read</accessLevel><sharedTo><roles>East</roles></sharedTo>\
        <criteriaItems><field>Origin</field><operation>equals</operation><value>Web</value></criteriaItems>";
    let whole =
        format!("<SharingRules><sharingCriteriaRules>{body}</sharingCriteriaRules></SharingRules>");
    let part = format!("<SharingCriteriaRule>{body}</SharingCriteriaRule>");
    for file in [
        ("sharingRules/Case.sharingRules-meta.xml", &whole),
        ("sharingRules/case.sharingRules", &whole),
        (
            "sharingRules/Case/sharingCriteriaRules/Web.sharingCriteriaRule-meta.xml",
            &part,
        ),
    ] {
        let loaded = with_people(&[(file.0, file.1)]);
        let case = |origin| json!({"OwnerId": "0055g0000000003", "Origin": origin});
        assert_eq!(
            readers(&loaded, "Case", case("Web")),
            "ines pia tao",
            "{}",
            file.0
        );
        assert_eq!(readers(&loaded, "Case", case("Phone")), "tao");
    }
}

#[test]
fn exports_without_ids_are_known_by_their_columns() {
    let loaded = with_people(&[
        (
            "a.csv",
            "DefaultAccountAccess,DefaultCaseAccess\nRead,None\n",
        ),
        (
            "b.csv",
            "QualifiedApiName,InternalSharingModel,ExternalSharingModel\nLoan__c,Read,None\n",
        ),
        (
            "c.csv",
            "TargetEntity,IsActive,EnforcementType,RecordFilter,UserCriteria\n\
          Loan__c,true,Restrict,OwnerId=$User.Id,$User.UserRoleId='00E5g0000000001'\n\
          Loan__c,false,Restrict,OwnerId=$User.Id,$User.IsActive=true\n",
        ),
    ]);
    assert_eq!(
        readers(&loaded, "Account", json!({"OwnerId": PIA})),
        "ines pia tao"
    );
    assert_eq!(
        readers(&loaded, "Case", json!({"OwnerId": PIA})),
        "ines pia"
    );
    assert_eq!(
        readers(&loaded, "Loan__c", json!({"OwnerId": PIA})),
        "pia tao"
    );
}

#[test]
fn a_user_keeps_a_role_whose_table_is_absent() {
    let rule = "<RestrictionRule><targetEntity>Loan__c</targetEntity><recordFilter>OwnerId=$User.Id</recordFilter>\
        <userCriteria>$User.UserRoleId='00E5g0000000001'</userCriteria></RestrictionRule>";
    let open = (
        "Loan__c.object",
        "<CustomObject><sharingModel>Read</sharingModel></CustomObject>",
    );
    let loaded = org(&[SET, USERS, ASSIGNED, open, ("Own.rule-meta.xml", rule)]);
    assert_eq!(
        readers(&loaded, "Loan__c", json!({"OwnerId": PIA})),
        "pia tao"
    );
}

#[test]
fn a_later_definition_of_a_queue_drops_the_members_that_it_leaves_out() {
    let queue = |members| format!("<Queue><queueMembers>{members}</queueMembers></Queue>");
    let before = queue("<users><user>tao</user></users><roles><role>East</role></roles>");
    let after = queue("<roles><role>East</role></roles>");
    let ids = (
        "Group.csv",
        "Id,DeveloperName,Type\n00G5g0000000001,Triage,Queue\n",
    );
    let base = [
        SET,
        USERS,
        ASSIGNED,
        ROLES,
        ids,
        ("queues/Triage.queue", &before),
    ];
    let case = || json!({"OwnerId": "00G5g0000000001"});
    assert_eq!(readers(&org(&base), "Case", case()), "ines pia tao");
    let loaded = imported(&base, &[("Triage.queue-meta.xml", &after)]);
    assert_eq!(readers(&loaded, "Case", case()), "ines pia");
    let loaded = imported(
        &base,
        &[("Triage.queue-meta.xml", "<Queue><name>T</name></Queue>")],
    );
    assert_eq!(readers(&loaded, "Case", case()), "ines pia tao");
}

#[test]
fn broken_configuration_that_only_grants_is_left_out_with_a_note() {
    let misspelt = "<SharingRules><sharingCriteriaRules><fullName>R</fullName>\
        <criteriaItem/></sharingCriteriaRules></SharingRules>";
    let no_value = misspelt.replace("<criteriaItem/>", "<criteriaItems><val/></criteriaItems>");
    for (file, note) in [
        (("Case.sharingRules", "<SharingRules><a>"), "grants nothing"),
        (
            ("Case.sharingRules", no_value.as_str()),
            "unknown element <val>",
        ),
        (
            ("Case.sharingRules", misspelt),
            "unknown element <criteriaItem>",
        ),
        (
            ("GroupMember.csv", "GroupId\n00G5g0000000001\n"),
            "grants nothing",
        ),
        (
            (
                "GroupMember.csv",
                "GroupId,UserOrGroupId\n00G5g0000000009,0055g0000000003\n",
            ),
            "left out",
        ),
    ] {
        let loaded = with_people(&[file]);
        assert_notes(&loaded, note);
        assert_eq!(
            readers(&loaded, "Case", json!({"OwnerId": PIA})),
            "ines pia"
        );
    }
}

#[test]
fn broken_configuration_that_limits_fails_record_calls_alone_until_it_is_mended() {
    let twins = "Id,DeveloperName,ParentRoleId\n00E5g0000000002,West,\n";
    let read = |loaded: &Loaded| {
        ask(
            loaded,
            "pia",
            RecordAction::Read,
            "Case",
            &json!({"OwnerId": PIA}),
        )
    };
    for file in [
        ("Own.rule-meta.xml", "<RestrictionRule><active>tru"),
        (
            "RestrictionRule.csv",
            "Id,DeveloperName\n0eY5g0000000001,Own\n",
        ),
        ("UserRole.csv", twins),
    ] {
        let loaded = with_people(&[file]);
        assert_notes(&loaded, "every call about records fails");
        assert!(may(&loaded, "pia", "read Case"));
        assert!(
            matches!(read(&loaded), Err(SharingError::Configuration(_))),
            "{}",
            file.0
        );
    }
    let base = [SET, USERS, ASSIGNED, ("Own.rule", "<Restr")];
    assert!(read(&imported(&base, &[SET])).is_err());
    let mended = "<RestrictionRule><active>false</active><targetEntity>Case</targetEntity></RestrictionRule>";
    assert_eq!(read(&imported(&base, &[("Own.rule", mended)])), Ok(true));
}

#[test]
fn an_export_that_does_not_say_who_is_external_gets_a_note() {
    let users = ("User.csv", "Username,IsActive\nana,true\n");
    let open = ("o.yaml", "objects: { Case: { default: read } }");
    assert_notes(&org(&[users, open]), "it has no UserType");
    let notes = org(&[users]).notes;
    assert!(
        notes
            .iter()
            .all(|note| !note.to_string().contains("UserType"))
    );
}

#[test]
fn a_member_is_a_user_even_where_a_group_has_the_same_name() {
    let group = "public_groups: { Pia: { users: [pia, nobody] } }";
    let loaded = org(&[("org.yaml", &format!("users: {{ pia: {{}} }}\n{group}"))]);
    assert_eq!(loaded.tables.len(Kind::GroupMember), 1);
    assert_eq!(org(&[("org.yaml", group)]).tables.len(Kind::User), 0);
}
