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
        assert_eq!(may(&org, &format!("{user}@example.com"), question), expected, "{user} {question}");
    }
}
