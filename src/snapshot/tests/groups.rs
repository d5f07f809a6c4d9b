use super::*;

#[test]
fn muting_stays_inside_its_group() {
    let org = org("
        users: { ana: { groups: [Team] }, ben: { groups: [Team], sets: [Sales] } }
        sets: { Sales: { objects: { Account: [read, create, edit, delete] } } }
        groups: { Team: { sets: [Sales], mute: { objects: { Account: [edit] } } } }");
    org.assert_allows(
        "ana",
        &["read Account", "create Account"],
        &["edit Account", "delete Account"],
    );
    org.assert_allows("ben", &["edit Account", "delete Account"], &[]);
}

#[test]
fn muting_view_all_data_takes_modify_all_data_and_leaves_the_rows() {
    let org = org("
        users: { ana: { groups: [NoView] }, ben: { groups: [NoModify] } }
        sets: { Admin: { permissions: [ModifyAllData], objects: { Account: [read, edit] } } }
        groups:
          NoView: { sets: [Admin], mute: { permissions: [ViewAllData] } }
          NoModify: { sets: [Admin], mute: { permissions: [ModifyAllData] } }");
    org.assert_allows(
        "ana",
        &["edit Account"],
        &[
            "ModifyAllData",
            "ViewAllData",
            "read Lead",
            "delete Account",
        ],
    );
    org.assert_allows(
        "ben",
        &["edit Account", "ViewAllData", "read Lead"],
        &["ModifyAllData", "edit Lead"],
    );
}

#[test]
fn a_muted_field_holds_against_view_all_fields_and_loses_its_edit() {
    let org = org("
        users: { ana: { groups: [Team] } }
        sets: { Sales: { objects: { Account: [read, edit, view_all_fields] }, fields: { Account.Phone: [read, edit] } } }
        groups: { Team: { sets: [Sales], mute: { fields: { Account.Phone: [read] } } } }");
    org.assert_allows(
        "ana",
        &["read Account.Unnamed__c"],
        &[
            "read Account.Phone",
            "edit Account.Phone",
            "read Account.Phone ",
            "read Account.Account.Phone",
        ],
    );
}

#[test]
fn a_session_based_member_needs_no_activation_of_its_own() {
    let org = org("
        users: { ana: { groups: [Team] }, ben: { groups: [OnCall] } }
        sets: { Api: { session: true, permissions: [ApiEnabled] } }
        groups: { Team: { sets: [Api] }, OnCall: { session: true, sets: [Api] } }");
    org.assert_allows("ana", &["ApiEnabled"], &[]);
    let ben = |name: &str| {
        org.check("ben", permission("ApiEnabled"), &[name], &Clock::system())
            .allowed()
    };
    assert_eq!([ben("OnCall"), ben("Api")], [true, false]);
}
