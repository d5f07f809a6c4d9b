"""Guards FastAPI's routes.

requires = Guard(grantd.AsyncClient(), current_user)

@app.get("/accounts")
async def accounts(access: Annotated[grantd.AsyncAccess, Depends(requires("read", "Account"))]): ...
"""

import logging
from collections.abc import AsyncIterator, Callable
from typing import Annotated, Any

from fastapi import Depends, HTTPException
from fastapi.concurrency import run_in_threadpool

from . import Access, Action, AsyncAccess, AsyncClient, Client, Denied, Model, NoAnswer
from ._questions import OBJECT_ACTIONS, look_up

_log = logging.getLogger("grantd")


class Guard:
    """Makes dependencies that give a route its `Access`, or `AsyncAccess` if the client is asynchronous.

    `user` is your own dependency that says who the user is. `client` may be a dependency too, to pick a tenant.
    """

    def __init__(self, client: Client | AsyncClient | Callable[..., Any], user: Callable[..., Any]) -> None:
        async def same_client() -> object:
            return client

        self._client = client if callable(client) else same_client
        self._user = user

    def __call__(self, action: Action, object: str | Model) -> Callable[..., AsyncIterator[Access | AsyncAccess]]:
        """No user is a 401. `Denied` is a 403 and `NoAnswer` a 503, also when the route itself raises them."""
        look_up(OBJECT_ACTIONS, action, "an object")

        async def dependency(
            client: Annotated[Any, Depends(self._client)], user: Annotated[Any, Depends(self._user)]
        ) -> AsyncIterator[Access | AsyncAccess]:
            if not user:
                raise HTTPException(401, {"error": "unauthenticated"})
            try:
                if isinstance(client, AsyncClient):
                    access = await client.access(user, object)
                else:
                    access = await run_in_threadpool(client.access, user, object)
                access.require(action)
                yield access
            except Denied as denied:
                raise HTTPException(403, {"error": "forbidden", "fields": denied.fields}) from denied
            except NoAnswer as error:
                _log.error("%s", error)
                raise HTTPException(503, {"error": "unavailable"}) from error

        return dependency
