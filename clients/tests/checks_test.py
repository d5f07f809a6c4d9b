"""Checks, batches and lists, in every client."""

import pytest
from driving import Denied, Mistake, NoAnswer


@pytest.mark.parametrize(
    ("user", "action", "target", "reason"),
    [
        ("ana", "edit", "Loan__c", "GRANTED"),
        ("ana", "view_all", "Loan__c", "NOT_GRANTED"),
        ("auditor", "view_all", "Loan__c", "GRANTED"),
        ("ana", "edit", "Loan__c.Amount__c", "GRANTED"),
        ("ana", "read", "Loan__c.Due__c", "GRANTED"),
        ("ana", "edit", "Loan__c.Due__c", "NOT_GRANTED"),
        ("ana", "use", "ApiEnabled", "GRANTED"),
        ("auditor", "use", "ApiEnabled", "NOT_GRANTED"),
        ("ana", "use", "CustomPermission Approve_Loan", "GRANTED"),
        ("auditor", "use", "CustomPermission Approve_Loan", "NOT_GRANTED"),
        ("ana", "read", "Laon__c", "UNKNOWN_NAME"),
        ("gone", "read", "Loan__c", "INACTIVE_USER"),
        ("nobody", "read", "Loan__c", "UNKNOWN_USER"),
    ],
)
def test_check_can_and_require_agree(ask, user, action, target, reason):
    question = {"user": user, "action": action, "target": target}
    allowed = reason == "GRANTED"
    assert ask("check", **question) == [allowed, reason, []]
    assert ask("can", **question) is allowed
    if allowed:
        ask("require", **question)
    else:
        with pytest.raises(Denied, match=reason):
            ask("require", **question)


@pytest.mark.parametrize(
    ("action", "target"), [("eidt", "Loan__c"), ("transfer", "Loan__c"), ("delete", "Loan__c.Name")]
)
def test_an_action_that_the_target_lacks_is_the_callers_mistake(ask, action, target):
    with pytest.raises(Mistake, match=f"{action}. is not an action"):
        ask("can", user="ana", action=action, target=target)


def test_a_refused_request_is_no_denial(ask):
    with pytest.raises(NoAnswer, match="3"):
        ask("can", user="", action="read", target="Loan__c")


def test_a_batch_answers_in_order(ask):
    checks = [["ana", "edit", "Loan__c"], ["ana", "read", "Loan__c.Margin__c"], ["gone", "use", "ApiEnabled"]]
    expected = [[True, "GRANTED", []], [False, "NOT_GRANTED", []], [False, "INACTIVE_USER", []]]
    assert ask("checkAll", checks=checks * 500) == expected * 500
    assert ask("checkAll", checks=[]) == []


def test_a_list_runs_over_its_pages(ask):
    assert sorted(ask("users", action="read", target="Loan__c")) == ["ana", "auditor", "ben", "boss", "risk"]
    assert ask("users", action="modify_all", target="Loan__c") == []


def test_a_list_that_fails_is_not_an_empty_list(ask):
    with pytest.raises(NoAnswer, match="5"):
        ask("users", action="read", target="Loan__c", scope={"org": "absent"})


def test_a_session_activates_sets_for_its_own_calls_alone(ask):
    question = {"user": "ana", "action": "modify_all", "target": "Loan__c"}
    session = {"activated": ["Emergency"]}
    assert ask("can", **question, scope=session)
    assert ask("checkAll", checks=[list(question.values())], scope=session)[0][0]
    assert ask("access", user="ana", action="modify_all", model={"object": "Loan__c"}, scope=session)[0]
    assert not ask("can", **question)


def test_a_login_payload_takes_one_call(ask):
    permissions, editable = ask("userAccess", user="ana", objects=["Loan__c", "Payment__c"])
    assert permissions == ["ApiEnabled"]
    assert "Amount__c" in editable["Loan__c"] and "Due__c" not in editable["Loan__c"]
    assert editable["Payment__c"] == []


def test_any_other_call_goes_with_the_clients_scope(ask):
    assert ask("count", soql="SELECT COUNT() FROM User", scope={"org": "default"}) == 7
    with pytest.raises(NoAnswer, match="5"):
        ask("count", soql="SELECT COUNT() FROM User", scope={"org": "absent"})


def test_an_empty_tenant_never_means_the_default_one(ask, driver):
    # Go has no null string.
    for org in [""] if driver.language == "go" else ["", None]:
        with pytest.raises(Mistake, match="org is empty"):
            ask("can", user="ana", action="read", target="Loan__c", scope={"org": org})
