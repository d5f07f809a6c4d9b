use super::*;

#[test]
fn a_field_needs_its_object_which_another_set_may_give() {
    let org = org("
        users: { ana: { sets: [Phones] }, ben: { sets: [Phones, Accounts] } }
        sets:
          Phones: { fields: { Account.Phone: [read, edit] } }
          Accounts: { objects: { Account: [read, create] } }");
    assert_eq!(
        org.reason("ana", "read Account.Phone"),
        Reason::NoObjectAccess
    );
    org.assert_allows(
        "ben",
        &["read Account.Phone", "create Account.Phone"],
        &["edit Account.Phone"],
    );
    assert_eq!(
        ["read Account.Fone", "read Acount.Phone"].map(|text| org.reason("ben", text)),
        [Reason::UnknownName; 2]
    );
}

#[test]
fn edit_readonly_fields_unlocks_neither_hidden_nor_computed_fields() {
    let org = org("
        users: { ana: { sets: [Admin] } }
        sets:
          Admin:
            permissions: [EditReadonlyFields, ModifyAllData]
            fields: { Account.Phone: [read], Account.Total__c: [read] }
        fields: { Account.Total__c: formula }");
    org.assert_allows(
        "ana",
        &["edit Account.Phone", "read Account.Total__c"],
        &["edit Account.Fax"],
    );
    for text in [
        "edit Account.Total__c",
        "create Account.CreatedDate",
        "edit Case.CaseNumber",
    ] {
        assert_eq!(org.reason("ana", text), Reason::ReadOnlyField, "{text}");
    }
}

#[test]
fn fields_without_field_permissions_follow_their_object_until_a_row_names_them() {
    let org = org("
        users: { ana: { sets: [Admin] } }
        sets:
          Admin: { permissions: [ModifyAllData] }
          Other: { fields: { Patient__c.Name: [read] } }
        fields: { Item__c.Sku__c: required }");
    org.assert_allows(
        "ana",
        &[
            "read Account.Id",
            "edit Account.Owner",
            "edit Lead.Company",
            "edit Item__c.Sku__c",
        ],
        &[
            "read Patient__c.Name",
            "read Contract.Name",
            "read Case.Subject",
            "read Item__c.Status",
        ],
    );
}

#[test]
fn one_field_answers_to_each_of_its_names_and_to_no_other() {
    let org = org("
        users: { ana: { sets: [Admin] } }
        sets:
          Admin:
            permissions: [ModifyAllData]
            fields:
              Contact.Account: [read]
              Account.BillingAddress: [read]
              Account.ShippingCity: [read]
              Lead.Address: [read]
              Shop__c.Place__c: [read]
              Contact.Score__c: [read]
              Activity.Topic__c: [read]
              Invoice.Tax: [read]
              Customer.Address: [read]");
    let allowed = [
        "Contact.AccountId",
        "Contact.account",
        "Account.BillingCity",
        "Account.BillingStateCode",
        "Account.ShippingCity",
        "Lead.City",
        "Shop__c.Place__Latitude__s",
        "Account.Score__pc",
        "Task.Topic__c",
        "Event.Topic__c",
    ];
    let denied = [
        "Account.ShippingStreet",
        "Account.ShippingAddress",
        "Invoice.TaxId",
        "Customer.City",
        "Lead.Score__pc",
    ];
    let reading = |field: &str| org.reason("ana", &format!("read {field}")) == Reason::Granted;
    assert_eq!(
        allowed
            .into_iter()
            .chain(denied)
            .filter(|field| reading(field))
            .collect::<Vec<_>>(),
        allowed
    );
}

#[test]
fn a_report_on_all_fields_lists_the_known_ones_in_order() {
    let org = org("
        users: { ana: { sets: [Sales] } }
        sets: { Sales: { objects: { Item__c: [read, edit] }, fields: { Item__c.Cost__c: [read, edit], Item__c.Tax__c: [read] } } }");
    let report = org.object_access("ana", "item__c", &[""; 0], &[""; 0], &Clock::system());
    assert_eq!(
        report.editable,
        ["Cost__c", "Name", "OwnerId", "RecordTypeId"]
    );
    assert_eq!((report.readable.len(), report.createable.len()), (12, 0));
}
