use super::*;

#[test]
fn the_sample_org_answers_as_its_comments_say() {
    let org = load(&[PathBuf::from("examples/org")], &Options::default()).unwrap();
    assert_eq!(org.warnings, []);
    for (user, question, expected) in [
        ("ana", "edit Account.Phone", true),
        ("ana", "edit Account.AnnualRevenue", false),
        ("ana", "CustomPermission Approve_Discount", true),
        ("ana", "read Merchandise__c.Sku__c", true),
        ("ana", "read Merchandise_Review__c", true),
        ("ben", "edit Merchandise__c.Price__c", true),
        ("ben", "edit Merchandise__c.Cost__c", false),
        ("ben", "delete Merchandise__c", false),
        ("ben", "ApexClass InventoryService", true),
        ("chloe", "ViewAllData", false),
        ("chloe", "edit Account", false),
        ("dev", "delete Merchandise__c", true),
        ("dev", "read Merchandise__c.Price__c", false),
        ("emi", "delete Merchandise__c", true),
        ("finn", "read Account", false),
        ("gus", "read Account", false),
    ] {
        assert_eq!(
            may(&org, &format!("{user}@example.com"), question),
            expected,
            "{user} {question}"
        );
    }
}

#[test]
fn a_mistake_is_named_with_its_line_and_the_nearest_word() {
    for (text, expected) in [
        (
            "users:\n  ana:\n    frozn: true",
            "org.yaml:3: unknown key \"frozn\"\n  help: did you mean `frozen`?",
        ),
        (
            "usres:\n  ana: {}",
            "org.yaml:1: unknown key \"usres\"\n  help: did you mean `users`?",
        ),
        (
            "sets:\n  S:\n    objects: {Account: [raed]}",
            "org.yaml:3: unknown access \"raed\"",
        ),
        (
            "users:\n  ana: {}\n  ANA: {}",
            "org.yaml:3: \"ANA\" is given twice in `users`, first on line 2",
        ),
        (
            "users: {ana: {}}\n---\nusers: {ana: {}}",
            "org.yaml:3: \"ana\" is given twice",
        ),
        (
            "users:\n  ana: {frozen: true, is_frozen: false}",
            "`frozen` is given twice",
        ),
        ("users:\n  ana:\n    active:", "`active` is blank"),
        (
            "users:\n  ana: {sets: [{name: S, expires: 03/04/2027}]}",
            "could be 3 April or March 4",
        ),
        (
            "sets:\n  S: {fields: {Phone: [read]}}",
            "\"Phone\" is not the name of a field",
        ),
        ("version: 2\nusers: {}", "reads version 1 only"),
        ("users:\n  ana: {sets: [S}", "org.yaml:2: invalid YAML"),
    ] {
        assert_refused(&[("org.yaml", text)], expected);
    }
}

#[test]
fn another_tools_yaml_is_skipped_and_a_doubtful_one_with_a_warning() {
    let foreign = [
        ("ci.yml", "on: push\njobs: {}"),
        ("chart.yaml", "apiVersion: v1\n{{ if .x }}: ["),
        SETS,
    ];
    assert_eq!(org(&foreign).warnings, []);
    assert_warns(
        &org(&[("team.yaml", "people: {ana: {}}"), SETS]),
        "team.yaml",
    );
}

#[test]
fn anchors_and_merge_keys_share_values() {
    let text = "x-clerk: &clerk {sets: [Sales], frozen: true}\nusers: {ana: *clerk, ben: {<<: *clerk, frozen: false}}";
    let org = org(&[("users.yaml", text), SETS]);
    assert!(!may(&org, "ana", "read Account"));
    assert!(may(&org, "ben", "read Account"));
}

#[test]
fn depth_aliases_and_names_have_limits() {
    let level = |n: usize| {
        format!(
            "x-{n}: &a{n} [{}]\n",
            vec![format!("*a{}", n - 1); 10].join(", ")
        )
    };
    let aliases = format!(
        "x-0: &a0 [x]\n{}users: {{}}",
        (1..9).map(level).collect::<String>()
    );
    assert_refused(&[("org.yaml", &aliases)], "aliases expand past");
    assert_refused(
        &[(
            "org.yaml",
            &format!("users: {}{}", "[".repeat(40), "]".repeat(40)),
        )],
        "nested more than 32",
    );
    assert_refused(
        &[("org.yaml", &format!("users: {{{}: {{}}}}", "a".repeat(513)))],
        "longer than 512 bytes",
    );
}

#[test]
fn a_licence_keeps_what_it_rules_out() {
    use crate::model::schema::user_license::{ALLOWED_OBJECTS, MAXIMUM_PERMISSIONS};
    let org = from_yaml("licenses: {Basic: {allows: [B], excludes: [A], objects: [Case, Lead]}}")
        .unwrap();
    let license = org.tables.rows(Kind::UserLicense).next().unwrap();
    assert_eq!(
        [
            license.text(MAXIMUM_PERMISSIONS),
            license.text(ALLOWED_OBJECTS)
        ],
        ["-A B", "Case;Lead"]
    );
}

#[test]
fn an_empty_file_is_no_org() {
    let file = tempfile::Builder::new().suffix(".yaml").tempfile().unwrap();
    let error = load(&[file.path().into()], &Options::default()).unwrap_err();
    assert!(
        error.to_string().contains("holds no permission data"),
        "{error}"
    );
}
