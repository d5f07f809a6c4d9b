//! Licences and package seats limit a live org's decisions, also where they cannot be read.

use serde_json::json;

use super::mock::{Org, id};
use super::*;

const BY_SEAT: &str = "read pkg__Deal__c";
const BY_LICENSE: &str = "read Forecast__c";

/// Ana and Ben are both given a package's object and a licensed set. Only Ana has the seat and the licence.
fn add_licenses(org: &mut Org) {
    let ana = id("005", 1);
    let package = json!({ "Id": id("050", 1), "NamespacePrefix": "pkg", "Status": "Active", "AllowedLicenses": 5 });
    org.insert("PackageLicense", package);
    let seat = json!({ "Id": id("051", 1), "UserId": ana, "PackageLicenseId": id("050", 1) });
    org.insert("UserPackageLicense", seat);
    org.grant_object(4, &id("0PS", 1), "pkg__Deal__c", false);

    let license = json!({ "Id": id("0PL", 1), "DeveloperName": "Forecasts", "Status": "Active" });
    org.insert("PermissionSetLicense", license);
    let held =
        json!({ "Id": id("2LA", 1), "AssigneeId": ana, "PermissionSetLicenseId": id("0PL", 1) });
    org.insert("PermissionSetLicenseAssign", held);
    org.insert(
        "PermissionSet",
        json!({ "Id": id("0PS", 4), "Name": "Forecaster", "LicenseId": id("0PL", 1) }),
    );
    org.grant_object(5, &id("0PS", 4), "Forecast__c", false);
    org.assign(3, 1, &id("0PS", 4));
    org.assign(4, 2, &id("0PS", 4));
}

#[test]
fn a_seat_that_is_taken_away_and_a_licence_that_expires_are_revokes() {
    let mock = Mock::start();
    mock.change(add_licenses);
    let server = serve(&mock, &[]);
    for permission in [BY_SEAT, BY_LICENSE] {
        assert!(
            allows(&server, ANA, permission) && !allows(&server, BEN, permission),
            "{permission}"
        );
    }
    mock.change(|org| {
        org.delete("UserPackageLicense", &id("051", 1));
        org.update("PermissionSetLicense", &id("0PL", 1), "Status", "Disabled");
    });
    becomes(false, &server, ANA, BY_SEAT);
    becomes(false, &server, ANA, BY_LICENSE);
}

#[test]
fn licences_that_fail_keep_their_last_good_copy() {
    let mock = Mock::start();
    mock.change(add_licenses);
    let server = serve(&mock, &[]);
    mock.change(|org| {
        for (_, table) in org
            .tables
            .iter_mut()
            .filter(|(name, _)| name.contains("License"))
        {
            table.fails_on = Some("");
        }
        org.delete("PermissionSetAssignment", &id("0Pa", 1));
    });
    server.wait_for_log("cannot read UserPackageLicense, so the last good copy");
    becomes(false, &server, ANA, "read Account");
    for permission in [BY_SEAT, BY_LICENSE] {
        assert!(
            allows(&server, ANA, permission) && !allows(&server, BEN, permission),
            "{permission}"
        );
    }
}

#[test]
fn licences_with_no_good_copy_deny_what_they_govern_until_they_are_read() {
    std::thread::scope(|scope| {
        for (table, governed, other) in [
            ("PackageLicense", BY_SEAT, BY_LICENSE),
            ("UserPackageLicense", BY_SEAT, BY_LICENSE),
            ("PermissionSetLicense", BY_LICENSE, BY_SEAT),
            ("PermissionSetLicenseAssign", BY_LICENSE, BY_SEAT),
        ] {
            scope.spawn(move || {
                let mock = Mock::start();
                mock.change(add_licenses);
                mock.change(|org| org.table(table).fails_on = Some(""));
                let server = serve(&mock, &[]);
                // The second pull has a snapshot to copy from, which is no better than the first.
                mock.change(|org| org.delete("PermissionSetAssignment", &id("0Pa", 1)));
                becomes(false, &server, ANA, "read Account");
                assert!(
                    !allows(&server, ANA, governed) && !allows(&server, BEN, governed),
                    "{table}"
                );
                assert!(allows(&server, ANA, other), "{table}");

                mock.change(|org| org.table(table).fails_on = None);
                becomes(true, &server, ANA, governed);
            });
        }
    });
}
