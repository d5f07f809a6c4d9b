use super::*;
use crate::snapshot::{GrantPath, GrantState};

const ORG: &str = "
    users:
      ana@example.com:
        profile: Standard
        sets: [{ name: Admin, expires: 2020-01-01 }, Emergency]
        groups: [Team]
    profiles: { Standard: { objects: { Account: [read] } } }
    sets:
      Admin: { permissions: [ModifyAllData] }
      Emergency: { session: true, objects: { Account: [read, edit] } }
      Sales: { objects: { Account: [read, edit] }, fields: { Account.Phone: [read] } }
    groups: { Team: { sets: [Sales], mute: { objects: { Account: [edit] } } } }";

fn explain(user: &str, text: &str) -> crate::snapshot::Explanation {
    org(ORG).explain(user, permission(text), &[""; 0], &Clock::system())
}

#[test]
fn a_denial_shows_each_path_that_does_not_apply() {
    let explanation = explain("ana@example.com", "edit Account");
    let brief = |path: &GrantPath| {
        (
            path.state,
            path.permission_set.clone(),
            path.implied_by.clone().or(path.muted_by.clone()),
        )
    };
    assert_eq!(
        explanation.paths.iter().map(brief).collect::<Vec<_>>(),
        [
            (
                GrantState::Expired,
                "Admin".into(),
                Some("ModifyAllData".into())
            ),
            (GrantState::Muted, "Sales".into(), Some("Team_Muted".into())),
            (GrantState::NotActivated, "Emergency".into(), None),
        ]
    );
    assert_eq!(explanation.paths[0].expires, Some(1_577_836_800_000));
}

#[test]
fn a_field_is_explained_with_its_object() {
    let paths = explain("ana@example.com", "read Account.Phone").paths;
    let active = paths.iter().filter(|path| path.state == GrantState::Active);
    let brief: Vec<_> = active
        .map(|path| {
            (
                path.permission.to_string(),
                path.profile.as_deref().or(path.group.as_deref()),
            )
        })
        .collect();
    let expected = [
        ("Read on Account", "Team"),
        ("Read on Account", "Standard"),
        ("Read on Account.Phone", "Team"),
    ];
    assert_eq!(
        brief,
        expected.map(|(to, through)| (to.to_owned(), Some(through)))
    );
}

#[test]
fn misspelt_names_get_the_nearest_one() {
    assert_eq!(
        explain("anna@example.com", "read Account.Phoen").notes,
        [
            r#"there is no user "anna@example.com": did you mean "ana@example.com"?"#,
            r#"no record names a field "Phoen" on Account: did you mean "Phone"?"#,
        ]
    );
}

#[test]
fn givers_are_found_without_any_user() {
    let org = org(ORG);
    let givers = |text| {
        Vec::from_iter(
            org.givers(permission(text))
                .iter()
                .map(|giver| giver.row.full_name()),
        )
    };
    assert_eq!(givers("edit Account"), ["Admin", "Emergency", "Sales"]);
    assert_eq!(givers("read Account.Phone"), ["Sales", "Team"]);
}
