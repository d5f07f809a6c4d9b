"""Asks grantd about the sample org: python examples/python/check.py [ADDRESS]"""

import sys

from client import connect, pb


def main(address: str = "127.0.0.1:50051") -> None:
    grantd = connect(address)

    for user in ("ana@example.com", "finn@example.com"):
        request = pb.CheckObjectRequest(user=user, object="Account", access="OBJECT_ACCESS_EDIT")
        answer = grantd.CheckObject(request, timeout=5)
        print(f"{user} {'may' if answer.allowed else 'may not'} edit Account: {pb.Reason.Name(answer.reason)}")

    permission = {"object": {"object": "Merchandise__c", "access": "OBJECT_ACCESS_DELETE"}}
    request = pb.ListUsersWithPermissionRequest(permission=permission)
    users: list[str] = []
    while True:
        page = grantd.ListUsersWithPermission(request, timeout=5)
        users += [user.username for user in page.users]
        if not page.next_page_token:
            break
        request.page_token = page.next_page_token
    print("may delete Merchandise__c:", ", ".join(sorted(users)))


if __name__ == "__main__":
    main(*sys.argv[1:])
