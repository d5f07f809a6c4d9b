"""Masks, and the guards of bodies and sort keys, in every client."""

import pytest
from driving import Denied, Mistake
from models import LOANS

ROW = {"id": 1, "owner_id": "u-ana", "name": "Bakery", "amount__c": 9, "margin": 3, "notes": "private", "extra": 1}


def refused(ask, call, **arguments):
    with pytest.raises(Denied) as denial:
        ask(call, model=LOANS, **arguments)
    return denial.value.args


def test_access_says_who_the_user_is_and_why_they_hold_nothing(ask):
    misspelt = LOANS | {"fields": LOANS["fields"] | {"margin": "Marign__c"}}
    assert ask("access", user="ana", action="delete", model=misspelt) == [True, "GRANTED", "u-ana", ["Marign__c"]]
    assert ask("access", user="gone", action="read", model=LOANS)[:3] == [False, "INACTIVE_USER", "u-gone"]
    assert refused(ask, "requireReadable", user="nobody", keys=[]) == ("UNKNOWN_USER", [])


def test_a_mask_keeps_readable_fields_under_their_own_keys(ask):
    common = {"id": 1, "owner_id": "u-ana", "name": "Bakery"}
    assert ask("mask", user="auditor", model=LOANS, body=ROW) == common
    assert ask("mask", user="ana", model=LOANS, body=ROW) == common | {"amount__c": 9}
    assert ask("mask", user="boss", model=LOANS, body=ROW) == common | {"amount__c": 9, "margin": 3}
    assert ask("mask", user="intern", model=LOANS, body=ROW) == {}


def test_without_columns_the_keys_are_fields_in_any_letter_case(ask):
    row = {"NAME": "Bakery", "amount__c": 9, "Margin__c": 3, "owner_id": "u-ana", "": 1}
    assert ask("mask", user="ana", model={"object": "Loan__c"}, body=row) == {"NAME": "Bakery", "amount__c": 9}


def test_a_stated_field_displaces_the_column_of_its_name(ask):
    replica = {"object": "Loan__c", "columns": ["id", "sfid", "name", "title"], "fields": {"sfid": "Id"}}
    assert ask("mask", user="ana", model=replica, body={"id": 7, "sfid": "a01"}) == {"sfid": "a01"}


@pytest.mark.parametrize(
    ("model", "message"),
    [
        ({"columns": ["owner_id", "ownerid"]}, "are both the field"),
        ({"columns": ["margin"], "fields": {"marign": "Margin__c"}}, "not among the columns"),
    ],
)
def test_a_model_that_could_leak_is_refused(ask, model, message):
    with pytest.raises(Mistake, match=message):
        ask("mask", user="ana", model={"object": "Loan__c"} | model, body={})


def test_sorting_by_a_hidden_field_is_denied(ask):
    ask("requireReadable", user="ana", model=LOANS, keys=["name", "amount__c"])
    hidden = ["NAME", "__proto__", "constructor", "margin", "name; DROP TABLE loans", "notes"]
    assert refused(ask, "requireReadable", user="ana", keys=["name", *hidden]) == ("NOT_GRANTED", hidden)


def test_a_body_may_hold_only_what_the_user_can_write(ask):
    for call in ("requireEditable", "requireCreateable"):
        ask(call, user="ana", model=LOANS, body={"name": "Mill", "amount__c": 1})
        body = {"name": "Mill", "due": None, "id": 2, "margin": 0, "unheard_of": 1}
        assert refused(ask, call, user="ana", body=body) == ("NOT_GRANTED", ["due", "id", "margin", "unheard_of"])
        assert refused(ask, call, user="auditor", body={}) == ("NOT_GRANTED", [])


def test_an_owner_cannot_be_changed_without_the_record(ask):
    assert refused(ask, "requireEditable", user="boss", body={"owner_id": "u-boss"}) == ("NOT_GRANTED", ["owner_id"])
    with pytest.raises(Denied, match="OWNERID"):
        ask("requireEditable", user="boss", model={"object": "Loan__c"}, body={"OWNERID": "u-boss"})
