use super::*;

#[test]
fn each_kind_of_permission_reads_as_typed_and_as_printed() {
    for (typed, printed) in [
        ("edit Account", "Edit on Account"),
        ("VIEW-ALL  Account", "ViewAllRecords on Account"),
        ("read Account.Phone", "Read on Account.Phone"),
        ("ModifyAllData", "ModifyAllData"),
        ("Modify All Data", "ModifyAllData"),
        ("export reports", "ExportReport"),
        ("Edit Read Only Fields", "EditReadonlyFields"),
        ("edit Events", "Edit on Events"),
        (
            "custom-permission ns__Approve",
            "CustomPermission ns__Approve",
        ),
        ("ConnectedApplication My App", "ConnectedApplication My App"),
    ] {
        assert_eq!(parse(typed).unwrap().to_string(), printed);
        assert_eq!(parse(printed).unwrap(), parse(typed).unwrap());
    }
    assert!(
        ObjectAccess::ALL
            .into_iter()
            .all(|access| ObjectAccess::parse(word(access)) == Some(access))
    );
}

#[test]
fn a_slip_is_an_error_that_says_what_to_type() {
    for (typed, help) in [
        ("edti Account", "did you mean \"edit\""),
        ("ApexClas Billing", "did you mean \"ApexClass\""),
        ("Account edit", "did you mean \"edit Account\""),
        ("write Account", "access\n  help: say read, create"),
        ("edit", "edit what?"),
        ("Account.Phone", "read Account.Phone"),
        ("delete Account.Phone", "read, create or edit"),
        ("read Account Contact", "expected one OBJECT"),
        ("read Account.Owner.Name", "expected one OBJECT"),
        ("", "cannot be the name"),
    ] {
        let error = parse(typed).unwrap_err().to_string();
        assert!(error.contains(help), "{typed}: {error}");
    }
}
