use super::*;
use crate::model::schema::user;
use crate::model::{Id, Kind, Record};
use crate::tables::{Change, Edit, Tables};

#[test]
fn unknown_inactive_and_frozen_users_hold_nothing() {
    let org = org("
        users: { gone: { sets: [Admin], active: false }, cold: { sets: [Admin], frozen: true } }
        sets: { Admin: { permissions: [ModifyAllData] } }");
    let reasons = ["nobody", "gone", "cold"].map(|user| org.reason(user, "read User"));
    assert_eq!(
        reasons,
        [
            Reason::UnknownUser,
            Reason::InactiveUser,
            Reason::InactiveUser
        ]
    );
}

#[test]
fn an_assignment_counts_until_its_expiry_with_no_reload() {
    let org = org("
        users: { ana: { sets: [{ name: Api, expires: '2030-01-01T00:00:00Z' }] } }
        sets: { Api: { permissions: [ApiEnabled] } }");
    let at = |time| {
        org.check("ana", permission("ApiEnabled"), &[""; 0], &Clock::at(time))
            .allowed()
    };
    assert_eq!(
        [at(1_893_455_999_999), at(1_893_456_000_000)],
        [true, false]
    );
}

#[test]
fn ids_keep_their_case_and_usernames_do_not() {
    let org = org("
        users:
          ana: { id: 0055g000000000A, federation_id: E1, sets: [Api] }
          ben: { id: 0055g000000000a }
        sets: { Api: { permissions: [ApiEnabled] } }");
    for ana in [
        "ANA",
        "username:Ana",
        "0055g000000000A",
        "0055g000000000AAAQ",
        "id:0055g000000000A",
        "federation:E1",
    ] {
        assert_eq!(org.reason(ana, "apienabled"), Reason::Granted, "{ana}");
    }
    assert_eq!(
        org.reason("0055g000000000a", "ApiEnabled"),
        Reason::NotGranted
    );
    for nobody in ["0055g000000000AAAA", "id:ana", "E1", "federation:", "ana "] {
        assert_eq!(
            org.reason(nobody, "ApiEnabled"),
            Reason::UnknownUser,
            "{nobody}"
        );
    }
}

#[test]
fn a_value_that_matches_two_users_is_denied() {
    let org = org("
        users:
          ana: { id: ben, sets: [Api] }
          ben: { id: seven, sets: [Api] }
          'id:seven': { id: eight, sets: [Api] }
        sets: { Api: { permissions: [ApiEnabled] } }");
    assert_eq!(
        ["ben", "id:seven"].map(|user| org.reason(user, "ApiEnabled")),
        [Reason::UnknownUser; 2]
    );
    assert_eq!(
        ["id:ben", "username:ben"].map(|user| org.reason(user, "ApiEnabled")),
        [Reason::Granted; 2]
    );
}

#[test]
fn a_bare_name_activates_a_set_only_where_no_other_set_has_it() {
    let org = org("
        users: { ana: { sets: [a__Only, a__Twin] } }
        sets:
          a__Only: { session: true, permissions: [One] }
          a__Twin: { session: true, permissions: [Two] }
          b__Twin: { session: true }");
    let with = |name: &str, text| {
        org.check("ana", permission(text), &[name], &Clock::system())
            .allowed()
    };
    assert!(with("only", "One") && with("A__Only", "One") && with("a__Twin", "Two"));
    assert!(
        !with("Twin", "Two")
            && !with("b__Twin", "Two")
            && !with("a__Twin", "One")
            && !with("", "One")
    );
}

#[test]
fn modify_all_data_opens_every_object_and_no_field() {
    let org = org("
        users: { ana: { sets: [Admin] } }
        sets: { Admin: { permissions: [ModifyAllData] } }");
    org.assert_allows(
        "ana",
        &["delete Anything__c", "ViewAllData", "edit Anything__c.Name"],
        &[
            "ViewAllFields Anything__c",
            "read Account.Phone",
            "read Not an object",
        ],
    );
}

#[test]
fn some_objects_go_by_user_permissions_or_by_a_parent() {
    let org = org("
        users: { ana: { sets: [Sales] }, ben: {} }
        sets: { Sales: { permissions: [EditTask], objects: { Opportunity: [read, edit], Case: [read], A__c: [read] } } }
        objects: { Review__c: { parent: A__c }, Loop__c: { parent: Loop__c } }");
    org.assert_allows(
        "ana",
        &[
            "delete Task",
            "create OpportunityLineItem",
            "read CaseComment",
            "read Review__c",
        ],
        &[
            "read Event",
            "edit CaseComment",
            "edit User",
            "edit Review__c",
            "read Loop__c",
            "ViewAllRecords Task",
        ],
    );
    org.assert_allows(
        "ben",
        &["read User", "read User.Email"],
        &["read User.Salary", "read Task"],
    );
}

#[test]
fn a_username_that_reads_as_another_users_id_is_denied_among_salesforce_ids_too() {
    for (username, value) in [
        ("0055g000000000A", "0055g000000000A"),
        ("0055G000000000aaaq", "0055g000000000AAAQ"),
        ("id:0055g000000000A", "id:0055g000000000A"),
        ("username:ana", "username:ana"),
    ] {
        let org = org(&format!(
            "
            users:
              ana: {{ id: 0055g000000000A, sets: [Api] }}
              '{username}': {{ id: 0055g000000000B, sets: [Api] }}
            sets: {{ Api: {{ permissions: [ApiEnabled] }} }}"
        ));
        assert_eq!(
            org.reason(value, "ApiEnabled"),
            Reason::UnknownUser,
            "{username}"
        );
        assert_eq!(
            org.reason("0055g000000000B", "ApiEnabled"),
            Reason::Granted,
            "{username}"
        );
    }
}

/// Most random orgs have an id that is not Salesforce's, and so never take the short way.
#[test]
fn one_probe_finds_the_user_that_a_full_search_finds() {
    let ids = [
        "0055g000000000A",
        "0055g000000000aAAA",
        "0055g000000000BAAQ",
        "0015g000000000C",
    ];
    let usernames = [
        "ana@example.com",
        "ANA@example.com",
        "ben@example.com.au",
        "cy",
        "005@example.com",
        "005é",
    ];
    let odd = [
        "0055g000000000A",
        "0055G000000000BAAQ",
        "id:0055g000000000B",
        "username:cy",
        "federation:E1",
    ];
    let others = [
        "0055g000000000AAAQ",
        "0055g000000000AAAA",
        "0055g000000000a",
        "0055g000000000Baaq",
        "E1",
        "",
    ];
    let (mut random, mut snapshot) = (
        fastrand::Rng::with_seed(1),
        Snapshot::new(Tables::default(), 1, 0),
    );
    let mut applied = 0;
    for step in 0..2_000 {
        let id = Id::new(random.choice(ids).unwrap());
        let username = if random.u8(..10) == 0 {
            random.choice(odd)
        } else {
            random.choice(usernames)
        }
        .unwrap();
        let edit = match random.u8(..4) {
            0 => Edit::Delete(Kind::User, id),
            kind => {
                let record = Record::new(Kind::User)
                    .with(user::ID, id)
                    .with(user::USERNAME, username);
                Edit::Put(record.with(
                    user::FEDERATION_IDENTIFIER,
                    if kind == 1 { "E1" } else { "" },
                ))
            }
        };
        let Ok(next) = snapshot.apply(&Change::Edits(vec![edit])) else {
            continue;
        };
        // Only a fresh index forgets that a name once had two users.
        snapshot = if step % 5 == 0 {
            Snapshot::new(next.tables().clone(), 1, 0)
        } else {
            next
        };
        applied += 1;
        let users = &snapshot.index.users;
        for value in ids.iter().chain(&usernames).chain(&odd).chain(&others) {
            let [quick, full] = [
                users.find_from(users.probe(value), value),
                users.find(value),
            ]
            .map(|found| found.ok().map(|user| user.map(|user| user.handle())));
            assert_eq!(quick, full, "{value} at step {step}");
        }
    }
    assert!(applied > 500, "{applied}");
}
