use super::*;

const CLEAN: &str = "Assignee.Username,PermissionSet.Name,ExpirationDate\n\
    zoé@x.fr,Sales,\n\
    ben@x.fr,Sales,2020-01-13T00:00:00.000+0000\n";

fn with_sets(content: impl AsRef<[u8]>) -> Loaded {
    try_load(
        &[
            ("export.csv", content.as_ref()),
            (SETS.0, SETS.1.as_bytes()),
        ],
        &Options::default(),
    )
    .unwrap()
}

#[test]
fn every_tools_spelling_gives_the_clean_files_records() {
    let clean = with_sets(CLEAN);
    assert!(may(&clean, "zoé@x.fr", "read Account") && !may(&clean, "ben@x.fr", "read Account"));
    let (header, rows) = CLEAN.split_once('\n').unwrap();
    let mut variants = vec![
        format!("\u{feff}\"ASSIGNEE.USERNAME\",\"PERMISSIONSET.NAME\",\"EXPIRATIONDATE\"\r\n{rows}"),
        format!("User.Username,PermissionSet.Name,ExpirationDate\n{rows}"),
        format!("Username, Permission Set, Expiration Date\n{}", rows.replace(',', ", ")),
        format!("Assignments of March,,\n\n{CLEAN},,\n\n"),
        format!("sep=;\n{}", CLEAN.replace(',', ";")),
        format!("Querying Data... done\n{}Total number of records retrieved: 2.\n", CLEAN.replace(",\n", ",null\n")),
        CLEAN.replace("\nben", &format!("\n{header}\nben")),
        CLEAN.replace('\n', "\r"),
        CLEAN.trim_end().to_owned(),
        "\"_\",\"Assignee\",\"Assignee.Username\",\"PermissionSet\",\"PermissionSet.Name\",\"ExpirationDate\"\r\n\
         [PermissionSetAssignment],[User],zoé@x.fr,[PermissionSet],Sales,\r\n\
         [PermissionSetAssignment],[User],ben@x.fr,[PermissionSet],Sales,1/13/2020\r\n"
            .to_owned(),
    ];
    variants.extend(["\t", "|", "^", "`"].map(|separator| CLEAN.replace(',', separator)));
    for variant in variants {
        assert_eq!(records(&with_sets(&variant)), records(&clean), "{variant}");
    }
}

#[test]
fn utf16_and_code_pages_are_decoded() {
    let clean = records(&with_sets(CLEAN));
    for text in [CLEAN.to_owned(), format!("\u{feff}{CLEAN}")] {
        for order in [u16::to_le_bytes, u16::to_be_bytes] {
            assert_eq!(
                records(&with_sets(
                    text.encode_utf16().flat_map(order).collect::<Vec<u8>>()
                )),
                clean
            );
        }
    }
    let legacy = with_sets(encoding_rs::WINDOWS_1252.encode(CLEAN).0);
    assert_eq!(records(&legacy), clean);
    assert_warns(&legacy, "export.csv:2");

    let options = Options {
        encoding: Some(encoding_rs::SHIFT_JIS),
        ..Options::default()
    };
    let org = try_load(
        &[(
            "u.csv",
            encoding_rs::SHIFT_JIS
                .encode("Username,IsActive\n山田,true")
                .0,
        )],
        &options,
    )
    .unwrap();
    assert!(may(&org, "山田", "read User") && org.warnings.is_empty());
}

#[test]
fn a_damaged_table_is_refused_with_its_line() {
    for (text, expected) in [
        (
            "Username,IsActive\nana,true\nben,tr",
            "x.csv:3: IsActive \"tr\" is neither true nor false",
        ),
        (
            "Title\r\n\r\nUsername,IsActive\r\nana,true\r\n\r\nben",
            "x.csv:6: this row has 1 cell where",
        ),
        (
            "Username,IsActive,Name\nana,true,\"Ana\nben,false,Ben\n",
            "x.csv:2: a quotation mark is never closed",
        ),
        (
            "Username,IsActive,Active\nana,true,false",
            "x.csv:2: IsActive \"true\" contradicts Active \"false\"",
        ),
        ("Username,IsActive\n,true", "x.csv:2: Username is blank"),
        (
            "Username,Set,Expires\nana,S,03/04/2027",
            "x.csv:2: Expires \"03/04/2027\" could be 3 April or March 4",
        ),
        (
            "Username,Set,Valid Until\nana,S,2020-01-01",
            "x.csv:1: the unknown column \"Valid Until\" may limit access",
        ),
        (
            "Username,Set,Expires (dd.mm.yyyy)\nana,S,",
            "x.csv:1: the unknown column \"Expires (dd.mm.yyyy)\" may",
        ),
        (
            "Username,Set,Ablaufdatum\nben,S,\nana,S,03.04.2020",
            "x.csv:3: the unknown column \"Ablaufdatum\" holds",
        ),
        (
            "Username,Set,a.ExpirationDate\nana,S,2020-01-01",
            "holds \"2020-01-01\", and may limit access",
        ),
        (
            "Username,Set,\nana,S,2020-01-01",
            "the unknown column \"\" holds",
        ),
        (
            "Username,Set,Status\nana,S,Revoked",
            "add an IsActive column",
        ),
        (
            "Username,Status\nben,Active\nana,Inactive",
            "x.csv:3: the unknown column \"Status\" holds \"Inactive\"",
        ),
        ("Username,Deactivated\nana,true", "did you mean IsActive?"),
        (
            "Id,UserId\n0Yw000000000001,005000000000001",
            "has no IsFrozen column",
        ),
        ("005000000000001,true\n", "no line is a header"),
        (
            "Error (1): INVALID_FIELD\n",
            "holds an error instead of records",
        ),
    ] {
        assert_refused(&[("x.csv", text), SETS], expected);
    }
}

#[test]
fn exactly_50000_rows_are_a_cut_off_export() {
    let table = format!("ParentId,SobjectType,Read\n{}", "S,A,true\n".repeat(50_000));
    assert_refused(&[("x.csv", &table)], "exactly 50,000 rows");
    assert!(
        try_load(
            &[("x.csv", &table)],
            &Options {
                accept_50000_rows: true,
                ..Options::default()
            }
        )
        .is_ok()
    );
}

#[test]
fn a_blank_file_is_an_empty_table_of_the_type_that_its_name_tells() {
    let org = org(&[
        ("users.csv", "\n"),
        ("prod-UserLogin-2.csv", "Querying Data... done\n"),
        ("a.csv", CLEAN),
        SETS,
    ]);
    assert!(org.notes[0].to_string().contains("prod-UserLogin-2.csv"));
    assert!(!may(&org, "zoé@x.fr", "read Account"));
}

#[test]
fn content_tells_the_type_before_the_name_does() {
    let org = org(&[
        ("User.csv", "Id,Name\n0PS000000000001,Extra"),
        ("accounts.csv", "Id,Name,Type\n001000000000001,Acme,Partner"),
        (
            "active.csv",
            "Id,UserId,PermissionSetId\n5Pa000000000001,005000000000001,0PS000000000001",
        ),
        (
            "PermissionSetGroup.csv",
            "DeveloperName,MasterLabel\nTeam,Team",
        ),
    ]);
    let kinds = [
        Kind::PermissionSet,
        Kind::PermissionSetGroup,
        Kind::User,
        Kind::PermissionSetAssignment,
    ];
    assert_eq!(kinds.map(|kind| org.tables.len(kind)), [1, 1, 0, 0]);
    assert_warns(&org, "accounts.csv");
}

#[test]
fn subqueries_in_wide_columns_are_rows() {
    let table = |total: u8| {
        format!(
            "Name,PermissionsApiEnabled,ObjectPerms.totalSize,ObjectPerms.records.0.SobjectType,\
             ObjectPerms.records.0.PermissionsRead,ObjectPerms.totalSize,ObjectPerms.records.1.SobjectType,\
             ObjectPerms.records.1.PermissionsRead\nSales,true,{total},Account,true,{total},Lead,true\nNone,false,,,,,,"
        )
    };
    let org = org(&[("a.csv", CLEAN), ("b.csv", &table(2))]);
    assert!(
        ["read Account", "read Lead", "ApiEnabled"]
            .iter()
            .all(|question| may(&org, "zoé@x.fr", question))
    );
    assert_refused(&[("b.csv", &table(3))], "b.csv:2: the export is cut off");
}

#[test]
fn an_entity_particle_export_says_which_fields_follow_their_object() {
    let particles = "Id,EntityDefinition.QualifiedApiName,QualifiedApiName,IsPermissionable,IsUpdatable\n\
        000000000000000AAA,Account,Code__c,false,true\n000000000000000AAA,Account,Phone,true,true";
    let org = org(&[("a.csv", CLEAN), ("b.csv", particles), SETS]);
    assert!(
        may(&org, "zoé@x.fr", "read Account.Code__c")
            && !may(&org, "zoé@x.fr", "read Account.Phone")
    );
}

#[test]
fn unknown_columns_that_limit_nothing_are_ignored() {
    for text in [
        "Username,Set,SystemModstamp,Date Assigned,Assignee.HireDate__c,Ticket\nana,Sales,2020-01-01,1/2/2020,2020-01-01,20200101",
        "Username,Set,ExpirationDate,Reviewed\nana,Sales,,2020-01-01",
    ] {
        assert!(may(&with_sets(text), "ana", "read Account"), "{text}");
    }
    let org = org(&[("users.csv", "Username,Enabled\nana,no\nben,yes")]);
    assert_eq!(
        ["ana", "ben"].map(|user| may(&org, user, "read User")),
        [false, true]
    );
}

#[test]
fn a_file_a_row_and_a_header_past_their_limits_are_refused() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("User.csv");
    for (size, expected) in [
        (5 << 30, "is larger than 4096 MiB"),
        (1 << 30, "a row is larger than 64 MiB"),
    ] {
        fs::write(&path, "Username,IsActive\nana,true\n\"").unwrap();
        fs::File::options()
            .write(true)
            .open(&path)
            .unwrap()
            .set_len(size)
            .unwrap();
        let error = load(std::slice::from_ref(&path), &Options::default())
            .unwrap_err()
            .to_string();
        assert!(error.contains(expected), "{error}");
    }
    assert_refused(
        &[("User.csv", &format!("Username{}", ",".repeat(100_000)))],
        "has more than 100000 columns",
    );
}
