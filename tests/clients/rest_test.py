"""simple-salesforce, unchanged, against the REST routes."""

import pytest
import requests
from serving import SAMPLE_ORG, serve
from simple_salesforce import Salesforce, format_soql
from simple_salesforce.exceptions import (
    SalesforceMalformedRequest,
    SalesforceMoreThanOneRecord,
    SalesforceResourceNotFound,
)


class PlainHttp(requests.Session):
    """simple-salesforce builds only https addresses."""

    def request(self, method, url, **options):
        return super().request(method, url.replace("https://", "http://", 1), **options)


def connect(instance):
    session = PlainHttp()
    session.trust_env = False
    return Salesforce(instance=instance, session_id="unused", session=session)


@pytest.fixture
def sf(tmp_path):
    with serve("--store", tmp_path / "store", "--from", SAMPLE_ORG) as server:
        yield connect(server.http)


def test_a_record_goes_through_its_whole_life(sf):
    label = 'O\'Neil\\ "100%"\n'
    created = sf.PermissionSet.create(
        {"Name": "Support", "Description": label, "PermissionsApiEnabled": True}
    )
    found = sf.query(
        format_soql("SELECT Id FROM PermissionSet WHERE Description = {}", label)
    )
    assert [record["Id"] for record in found["records"]] == [created["id"]]
    assert (
        sf.PermissionSet.update(created["id"], {"PermissionsApiEnabled": False}) == 204
    )
    assert sf.PermissionSet.upsert("Name/Support", {"Label": "Help"}) == 200
    assert sf.PermissionSet.upsert("Name/Other", {"Label": "Other"}) == 201
    record = sf.PermissionSet.get(created["id"])
    assert (record["Label"], record["PermissionsApiEnabled"]) == ("Help", False)
    assert sf.PermissionSet.get_by_custom_id("Name", "support") == record
    assert sf.PermissionSet.delete(created["id"]) == 204
    with pytest.raises(SalesforceResourceNotFound):
        sf.PermissionSet.get(created["id"])


def test_paging_is_complete_under_steady_writes(sf):
    names = [f"P{number:03}" for number in range(200)]
    records = [
        {"attributes": {"type": "PermissionSet"}, "Name": name} for name in names
    ]
    ids = [
        result["id"]
        for result in sf.restful(
            "composite/sobjects", method="POST", json={"records": records}
        )
    ]
    soql = "SELECT Name FROM PermissionSet WHERE Name LIKE 'P%' ORDER BY Name"
    seen = []
    for record in sf.query_all_iter(
        soql, headers={"Sforce-Query-Options": "batchSize=30"}
    ):
        seen.append(record["Name"])
        if len(seen) % 10 == 0:
            sf.PermissionSet.delete(ids.pop())
    assert seen == names
    assert sf.query_all(soql, include_deleted=True)["totalSize"] == 180


def test_refusals_raise_the_usual_exceptions(sf):
    with pytest.raises(SalesforceMalformedRequest) as refusal:
        sf.ObjectPermissions.create(
            {
                "Parent": {"Name": "Sales"},
                "SobjectType": "Case",
                "PermissionsEdit": True,
            }
        )
    assert refusal.value.content[0]["errorCode"] == "FIELD_INTEGRITY_EXCEPTION"
    with pytest.raises(SalesforceMalformedRequest, match="did you mean Name"):
        sf.query("SELECT Nmae FROM User")


def test_an_external_id_of_two_records_lists_both_and_deletes_neither(sf):
    for namespace in "ab":
        sf.PermissionSet.create({"NamespacePrefix": namespace, "Name": "Twin"})
    with pytest.raises(SalesforceMoreThanOneRecord):
        sf.PermissionSet.delete("Name/Twin")
    with pytest.raises(SalesforceMoreThanOneRecord) as refusal:
        sf.PermissionSet.get_by_custom_id("Name", "Twin")
    assert len(refusal.value.content) == 2


def test_search_and_describe(sf):
    assert [
        record["attributes"]["type"]
        for record in sf.quick_search("Alves")["searchRecords"]
    ] == ["User"]
    assert {"PermissionSet", "FieldPermissions"} <= {
        sobject["name"] for sobject in sf.describe()["sobjects"]
    }
    assert sf.PermissionSet.metadata()["objectDescribe"]["keyPrefix"] == "0PS"
    assert "PermissionsTransferAnyLead" in [
        field["name"] for field in sf.PermissionSet.describe()["fields"]
    ]


def test_the_instance_chooses_the_org():
    with serve("--from", f"acme={SAMPLE_ORG}") as server:
        sf = connect(f"{server.http}/orgs/acme")
        assert (
            sf.query_all(
                "SELECT Id FROM User", headers={"Sforce-Query-Options": "batchSize=2"}
            )["totalSize"]
            == 7
        )


def test_a_header_chooses_the_org_where_the_client_drops_the_path():
    with serve("--from", f"acme={SAMPLE_ORG}") as server:
        session = PlainHttp()
        session.trust_env = False
        session.headers["Grantd-Org"] = "acme"
        sf = Salesforce(
            instance_url=f"http://{server.http}/orgs/dropped",
            session_id="unused",
            session=session,
        )
        assert (
            sf.query_all(
                "SELECT Id FROM User", headers={"Sforce-Query-Options": "batchSize=2"}
            )["totalSize"]
            == 7
        )
        assert sf.User.get_by_custom_id("Username", "ana@example.com")["IsActive"]
