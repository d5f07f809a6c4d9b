"""What the example service does not show of the FastAPI dependency: asyncio, and a client for each request."""

from typing import Annotated

from fastapi import Depends, FastAPI
from fastapi.testclient import TestClient

import grantd
from grantd.fastapi import Guard


def test_a_dependency_picks_the_tenant_of_an_asynchronous_client(server):
    authz = grantd.AsyncClient(server.unix, timeout=30)
    requires = Guard(lambda org: authz.scoped(org=org), lambda user="": user)
    app = FastAPI()

    @app.patch("/{org}")
    async def patch(access: Annotated[grantd.AsyncAccess, Depends(requires("edit", "Loan__c"))], body: dict):
        await access.require_editable(body)

    def status(path, **body):
        # Each request gets an event loop of its own, as in users' tests.
        return TestClient(app).patch(path, json=body).status_code

    assert status("/default?user=ana", Name="Mill") == 200
    assert status("/default?user=ana", Margin__c=1) == 403
    assert status("/default?user=auditor") == 403
    assert status("/default") == 401
    assert status("/absent?user=ana") == 503
