"""Record checks, and filters on a real PostgreSQL, in every client."""

import pytest
from driving import Denied, Mistake
from models import BARE_LOANS, LOAN_SHARE, LOANS, VISIBLE, loan

EVERYTHING = ["read", "edit", "delete", "transfer", "share"]


def test_a_record_is_open_to_its_owner_and_those_above(ask):
    record = loan("u-ana")
    assert [ask("can", user=user, action="edit", record=record) for user in ("ana", "boss", "ben")] == [
        True,
        True,
        False,
    ]
    ask("require", user="ana", action="delete", record=record)
    with pytest.raises(Denied, match="NOT_GRANTED"):
        ask("require", user="ben", action="read", record=record)
    assert ask("can", user="ana", action="edit", record=loan("u-boss"), scope={"activated": ["Emergency"]})


def test_a_denial_names_what_was_left_out(ask):
    record = loan("u-ana")
    del record["row"]["amount__c"]
    assert ask("check", user="risk", action="read", record=record) == [False, "NOT_GRANTED", ["Loan__c.Amount__c"]]


def test_a_value_that_cannot_be_compared_is_unknown(ask):
    record = loan("u-ana", amount__c={"cents": 9_000_000})
    assert ask("check", user="risk", action="read", record=record) == [False, "NOT_GRANTED", ["Loan__c.Amount__c"]]


def test_many_records_take_one_call(ask):
    records = [loan("u-ana"), loan("u-boss", id=2), loan("u-boss", [["u-ana", "edit"]], id=3)]
    assert ask("recordActions", user="ana", records=records) == [EVERYTHING, [], ["read", "edit"]]


def test_records_may_have_a_related_row_in_common(ask):
    share = {"model": LOAN_SHARE, "row": {"parent_id": 1, "user_or_group_id": "u-ana", "access_level": "Read"}}
    parent = loan("u-boss") | {"related": [share]}
    payments = {"object": "Payment__c"}
    records = [{"model": payments, "row": {"Id": name, "Loan__c": 1}, "related": [parent]} for name in ("p1", "p2")]
    assert ask("recordActions", user="ana", records=records) == [["read"], ["read"]]
    assert ask("recordActions", user="ben", records=records) == [[], []]


def test_derived_shares_stand_in_for_the_rules(ask):
    question = {"user": "risk", "action": "read", "record": loan("u-ana", flagged=True)}
    assert ask("can", **question)
    assert not ask("can", **question, scope={"useDerivedShares": True})


def test_the_users_of_a_record_are_listed(ask):
    assert sorted(ask("users", action="read", record=loan("u-ana", flagged=True))) == ["ana", "auditor", "boss", "risk"]


def test_a_change_of_owner_needs_transfer(ask):
    shared = {"user": "ana", "model": LOANS, "record": loan("u-boss", [["u-ana", "edit"]])}
    ask("requireEditable", **shared, body={"name": "Mill"})
    ask("requireEditable", **shared, body={"name": "Mill", "owner_id": "u-boss"})
    for owner in ("u-ana", None, "", ["u-boss"], "U-BOSS"):
        with pytest.raises(Denied):
            ask("requireEditable", **shared, body={"owner_id": owner})
    ask("requireEditable", user="ana", model=LOANS, record=loan("u-ana"), body={"owner_id": "u-boss"})


def test_an_edit_needs_the_record_as_well_as_the_fields(ask):
    with pytest.raises(Denied):
        ask("requireEditable", user="ana", model=LOANS, record=loan("u-boss", [["u-ana", "read"]]), body={"name": "x"})
    with pytest.raises(Mistake, match="the record is of Payment__c"):
        ask("requireEditable", user="ana", model=LOANS, record={"model": {"object": "Payment__c"}, "row": {}}, body={})


@pytest.mark.parametrize(("user", "action", "ids"), VISIBLE)
def test_a_filter_drops_into_a_query(ask, database, user, action, ids):
    assert ask("rows", user=user, action=action, model=LOANS, database=database) == ids


def test_a_filter_reads_related_tables(ask, database):
    question = {"user": "ana", "action": "read", "database": database}
    assert ask("rows", **question, model=BARE_LOANS) == [1]
    assert ask("rows", **question, model=BARE_LOANS | {"related": [LOAN_SHARE]}) == [1, 3]


def test_a_drivers_own_decimals_dates_and_booleans_reach_the_rules(ask, database):
    actions = ask("storedActions", user="risk", model=LOANS, database=database, sql="SELECT * FROM loans ORDER BY id")
    assert actions == [[], ["read"], ["read"], ["read", "edit"], [], []]
