"""The tables of schema.sql, as the drivers take them, and what each user may do with their rows."""

SHARES = {
    "name": "loan :shares ?%s",
    "recordColumn": "loan_id",
    "userOrGroupColumn": "grantee",
    "levelColumn": "level",
    "recordIdType": "integer",
}
FIELDS = {"due": "Due__c", "flagged": "Flagged__c", "margin": "Margin__c", "notes": None}
BARE_LOANS = {
    "object": "Loan__c",
    "table": "loans",
    "columns": ["id", "owner_id", "name", "amount__c", "due", "flagged", "margin", "notes"],
    "fields": FIELDS,
    "idTypes": {"id": "integer"},
    "primaryKey": "id",
}
LOANS = BARE_LOANS | {"shares": SHARES}
LOAN_SHARE = {
    "object": "Loan__Share",
    "table": "loan_share",
    "columns": ["parent_id", "user_or_group_id", "access_level"],
    "idTypes": {"parent_id": "integer"},
    "constants": {"RowCause": "Manual", "IsDeleted": False},
}

#: The ids that each user may read and edit, with the share table.
VISIBLE = [
    ("ana", "read", [1, 2, 5]),
    ("ana", "edit", [1, 5]),
    ("ben", "read", [2, 4]),
    ("boss", "edit", [1, 2, 3, 4, 5]),
    ("risk", "read", [2, 3, 4]),
    ("risk", "edit", [4]),
    ("auditor", "read", [1, 2, 3, 4, 5, 6]),
    ("auditor", "edit", []),
    ("gone", "read", []),
    ("nobody", "read", []),
]


def loan(owner, shares=(), **row):
    whole = {"id": 1, "owner_id": owner, "amount__c": 10, "due": None, "flagged": False} | row
    return {"model": LOANS, "row": whole, "shares": list(shares)}
