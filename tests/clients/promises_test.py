"""The names that users' scripts and dashboards rely on. A line may join a record, and none may ever leave it."""

import re

import pytest
from help_test import commands, grantd
from serving import ROOT

RECORDS = ROOT / "tests" / "fixtures" / "released"


def flags(*command):
    text = grantd(*command, "--help")
    yield " ".join(command)
    for entry in re.split(r"\n  (?:-\w, |    )(?=--)", text.split("Examples:")[0])[1:]:
        yield " ".join([*command, entry.split()[0], *re.findall(r"\[env:\s+(\w+)", entry)])
    for inner in commands(*command) if "Commands:\n" in text else []:
        yield from flags(*command, inner)


def metrics():
    sources = "".join(path.read_text() for path in (ROOT / "src").rglob("*.rs") if "tests" not in path.name)
    return re.findall(r'"(grantd_(?!bench)[a-z_]+)', sources)


@pytest.mark.parametrize(("record", "names"), [("flags.txt", flags), ("metrics.txt", metrics)])
def test_every_released_name_is_still_there(record, names):
    released, present = set((RECORDS / record).read_text().splitlines()), set(names()) - {""}
    assert not released - present, "these were released, and must stay"
    assert not present - released, f"add these to {record}"
