//! Tabs and record types, in every form that holds them.

use super::*;
use crate::model::schema::tab_setting;

const ASSIGNED: (&str, &str) = (
    "assignments.csv",
    "Assignee.Username,PermissionSet.Name\nana,Desk\n",
);

fn tab(element: &str, name: &str, visibility: &str) -> String {
    format!("<{element}><tab>{name}</tab><visibility>{visibility}</visibility></{element}>")
}

/// Each stored tab setting, as `Name Visibility`.
fn settings(loaded: &Loaded) -> Vec<String> {
    let rows = loaded.tables.rows(Kind::PermissionSetTabSetting);
    let mut all: Vec<_> = rows
        .map(|row| {
            format!(
                "{} {}",
                row.text(tab_setting::TAB),
                row.text(tab_setting::VISIBILITY)
            )
        })
        .collect();
    all.sort();
    all
}

#[test]
fn a_set_and_a_profile_each_have_their_own_words_for_a_tabs_visibility() {
    for (root, element, words) in [
        (
            "PermissionSet",
            "tabSettings",
            ["Visible", "Available", "None"],
        ),
        (
            "Profile",
            "tabVisibilities",
            ["DefaultOn", "DefaultOff", "Hidden"],
        ),
    ] {
        let names = ["Invoice__c", "standard-Account", "Secret"];
        let entries: String = names
            .iter()
            .zip(words)
            .map(|(name, word)| tab(element, name, word))
            .collect();
        let loaded = org(&[
            (
                &format!("Desk.{}-meta.xml", root.to_lowercase()),
                &format!("<{root}>{entries}</{root}>"),
            ),
            (
                "users.yaml",
                if root == "Profile" {
                    "users: {ana: {profile: Desk}}"
                } else {
                    "users: {ana: {sets: [Desk]}}"
                },
            ),
        ]);
        assert_eq!(
            settings(&loaded),
            ["Invoice__c DefaultOn", "standard-Account DefaultOff"]
        );
        assert_eq!(
            names.map(|name| may(&loaded, "ana", &format!("Tab {name}"))),
            [true, true, false]
        );
    }
}

#[test]
fn an_export_of_tab_settings_is_known_by_its_headers() {
    let table = |rows| format!("Parent.Name,Name,Visibility\n{rows}");
    let sets = ("sets.yaml", "sets: {Desk: {entities: {TabSet: [Sales]}}}");
    let loaded = org(&[
        sets,
        ASSIGNED,
        (
            "data.csv",
            &table("Desk,Sales,DefaultOff\nDesk,Old,Hidden\n"),
        ),
    ]);
    assert_eq!(settings(&loaded), ["Sales DefaultOff"]);
    assert!(may(&loaded, "ana", "Tab Sales") && may(&loaded, "ana", "TabSet Sales"));
    assert_refused(
        &[sets, ("data.csv", &table("Desk,Sales,Maybe\n"))],
        "Visibility is \"Maybe\"",
    );
}

#[test]
fn yaml_names_a_tab_under_either_key_and_a_mute_holds_against_both() {
    let loaded = from_yaml(
        "
        users: { ana: { groups: [Team] } }
        sets: { Desk: { tabs: [A, B], entities: { Tab: [C, D] } } }
        groups: { Team: { sets: [Desk], mute: { tabs: [D], entities: { Tab: [B] } } } }",
    )
    .unwrap();
    let allowed = ["A", "B", "C", "D"].map(|name| may(&loaded, "ana", &format!("Tab {name}")));
    assert_eq!(allowed, [true, false, true, false]);
}

#[test]
fn a_visibility_that_cannot_be_read_hides_the_tab_and_refuses_a_muting_set() {
    let entry = tab("tabSettings", "Invoice__c", "Visble");
    let set = format!("<PermissionSet>{entry}</PermissionSet>");
    let loaded = org(&[("Desk.permissionset-meta.xml", &set), ASSIGNED]);
    assert!(!may(&loaded, "ana", "Tab Invoice__c"));
    assert_warns(&loaded, "visibility cannot be read");
    let muting = format!("<MutingPermissionSet>{entry}</MutingPermissionSet>");
    assert_refused(
        &[("Mute.mutingpermissionset-meta.xml", &muting)],
        "<visibility> is \"Visble\"",
    );
}

#[test]
fn a_record_type_is_given_where_it_is_visible_and_not_muted() {
    let entry = |name: &str, visible: bool| {
        format!(
            "<recordTypeVisibilities><recordType>{name}</recordType><visible>{visible}</visible></recordTypeVisibilities>"
        )
    };
    let entries = [
        entry("Case.Refund", true),
        entry("Case.Fraud", false),
        entry("Case.Muted", true),
        entry("pkg__Deal__c.pkg__Big", true),
    ];
    let loaded = org(&[
        (
            "Desk.permissionset-meta.xml",
            &format!("<PermissionSet>{}</PermissionSet>", entries.concat()),
        ),
        (
            "Mute.mutingpermissionset-meta.xml",
            &format!(
                "<MutingPermissionSet>{}</MutingPermissionSet>",
                entry("Case.Muted", true)
            ),
        ),
        (
            "Team.permissionsetgroup-meta.xml",
            "<PermissionSetGroup><permissionSets>Desk</permissionSets><mutingPermissionSets>Mute</mutingPermissionSets></PermissionSetGroup>",
        ),
        (
            "org.yaml",
            "users: {ana: {groups: [Team], sets: [More]}}\nsets: {More: {record_types: [Lead.Web], entities: {RecordType: [Lead.Fair]}}}",
        ),
    ]);
    let may_use = |name: &str| may(&loaded, "ana", &format!("RecordType {name}"));
    for name in [
        "Case.Refund",
        "pkg__Deal__c.pkg__Big",
        "Lead.Web",
        "lead.fair",
    ] {
        assert!(may_use(name), "{name}");
    }
    assert!(!may_use("Case.Fraud") && !may_use("Case.Muted"));
}
