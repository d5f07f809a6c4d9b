"""Lists, reads, patches and transfers accounts, with FastAPI and SQLAlchemy.

X-User stands in for your own authentication: grantd never checks who a user is.
"""

import os
from typing import Annotated, Any

import uvicorn
from fastapi import Depends, FastAPI, Header, HTTPException
from sqlalchemy import create_engine, delete, select
from sqlalchemy.orm import DeclarativeBase, Mapped, Session, mapped_column

import grantd
from grantd.fastapi import Guard
from grantd.sqlalchemy import model, where


class Base(DeclarativeBase):
    pass


class Account(Base):
    __tablename__ = "accounts"
    id: Mapped[int] = mapped_column(primary_key=True)
    owner_id: Mapped[str]
    name: Mapped[str]
    region: Mapped[str | None]
    annual_revenue: Mapped[int | None]


class Share(Base):
    __tablename__ = "account_shares"
    account_id: Mapped[int] = mapped_column(primary_key=True)
    user_id: Mapped[str] = mapped_column(primary_key=True)
    level: Mapped[str]


def current_user(x_user: Annotated[str, Header()] = "") -> str:
    return x_user


engine = create_engine(os.environ["DATABASE_URL"])
share_table = grantd.ShareTable("account_shares", "account_id", "user_id", "level", record_id_type="integer")
accounts = model(Account, dialect="sqlite" if engine.name == "sqlite" else "postgresql", shares=share_table)

authz = grantd.Client()
requires = Guard(authz, current_user)
Reader = Annotated[grantd.Access, Depends(requires("read", accounts))]
Editor = Annotated[grantd.Access, Depends(requires("edit", accounts))]
app = FastAPI()


@app.get("/accounts")
def list_accounts(access: Reader, sort: str = "id") -> list[dict[str, Any]]:
    # An order by a hidden field would reveal it. This also holds `sort` to the model's columns.
    access.require_readable(sort)
    query = select(Account).where(where(access.filter())).order_by(getattr(Account, sort)).limit(100)
    with Session(engine) as session:
        return [access.mask(account) for account in session.scalars(query)]


@app.get("/accounts/{id}")
def read_account(access: Reader, id: int) -> dict[str, Any]:
    with Session(engine) as session:
        return access.mask(find(session, access, id))


@app.patch("/accounts/{id}", status_code=204)
def patch_account(access: Editor, id: int, body: dict[str, str | int | None]) -> None:
    """A body with another `owner_id` is a transfer."""
    with Session(engine) as session, session.begin():
        account = find(session, access, id, lock=True)
        shares = session.scalars(select(Share).where(Share.account_id == id))
        access.require_editable(body, accounts.record(account, [(share.user_id, share.level) for share in shares]))
        # What the last owner shared ends with the transfer.
        if body.get("owner_id", account.owner_id) != account.owner_id:
            session.execute(delete(Share).where(Share.account_id == id))
        for key, value in body.items():
            setattr(account, key, value)


def find(session: Session, access: grantd.Access, id: int, lock: bool = False) -> Account:
    """An account that the user may not read looks like one that does not exist."""
    query = select(Account).where(Account.id == id, where(access.filter()))
    account = session.scalar(query.with_for_update() if lock else query)
    if account is None:
        raise HTTPException(404)
    return account


if __name__ == "__main__":
    authz.wait_ready()
    uvicorn.run(app, port=int(os.environ.get("PORT", "8000")))
