"""Filters in SQLAlchemy and Django, on PostgreSQL and SQLite, with models that they derive."""

import datetime
import enum
import sqlite3
import uuid
from contextlib import closing
from decimal import Decimal
from urllib.parse import urlsplit

import django
import pytest
import sqlalchemy as sa
from django.conf import settings
from django.db import connections
from django.db import models as orm
from installing import CLIENTS
from models import FIELDS, SHARES, VISIBLE
from sqlalchemy.orm import DeclarativeBase, Mapped, Session, aliased, mapped_column, with_loader_criteria

import grantd
import grantd.django
import grantd.sqlalchemy

SHARE_TABLE = grantd.ShareTable(SHARES["name"], "loan_id", "grantee", "level", record_id_type="integer")
OPTIONS = {"fields": FIELDS, "shares": SHARE_TABLE}


class Base(DeclarativeBase):
    pass


class Loan(Base):
    __tablename__ = "loans"
    id: Mapped[int] = mapped_column(primary_key=True)
    lender: Mapped[str | None] = mapped_column("owner_id")
    name: Mapped[str]
    amount: Mapped[Decimal | None] = mapped_column("amount__c")
    due: Mapped[datetime.date | None]
    flagged: Mapped[bool | None]
    margin: Mapped[int | None]
    notes: Mapped[str | None]


@pytest.fixture(scope="module")
def authz(server):
    with grantd.Client(server.unix, timeout=30) as client:
        yield client


@pytest.fixture(scope="module")
def sqlite_file(tmp_path_factory):
    path = tmp_path_factory.mktemp("sqlite") / "loans.db"
    with closing(sqlite3.connect(path)) as connection:
        connection.executescript((CLIENTS / "tests" / "schema.sql").read_text())
    return path


@pytest.fixture(params=["postgresql", "sqlite"])
def dialect(request):
    return request.param


@pytest.fixture
def session(dialect, database, sqlite_file):
    engine = sa.create_engine(database if dialect == "postgresql" else f"sqlite:///{sqlite_file}")
    with Session(engine) as opened:
        yield opened
    engine.dispose()


def test_sqlalchemy_filters_as_it_checks(authz, session, dialect):
    loans = grantd.sqlalchemy.model(Loan, "Loan__c", dialect=dialect, **OPTIONS)
    shares = {2: [("u-ana", "read")], 5: [("u-ana", "edit")]}
    records = {loan.id: loans.record(loan, shares.get(loan.id, [])) for loan in session.scalars(sa.select(Loan))}
    # One engine runs them all, so its cache of statements must tell one user's filter from another's.
    for user, action, ids in VISIBLE:
        condition = grantd.sqlalchemy.where(authz.filter(user, action, loans))
        assert sorted(session.scalars(sa.select(Loan.id).where(condition))) == ids
        assert sorted(session.scalars(sa.select(Loan.id).where(~condition))) == sorted(set(records) - set(ids))
        assert sorted(id for id, record in records.items() if authz.can(user, action, record)) == ids


def test_sqlalchemy_takes_a_filter_under_an_alias_in_an_option_and_in_an_update(authz, session, dialect):
    found = authz.filter("ana", "edit", grantd.sqlalchemy.model(Loan, "Loan__c", dialect=dialect, **OPTIONS))
    condition = grantd.sqlalchemy.where(found)
    other = aliased(Loan)
    following = sa.select(Loan.id).join(other, other.id == Loan.id - 1).where(grantd.sqlalchemy.where(found, other))
    assert sorted(session.scalars(following)) == [2, 6]
    everywhere = with_loader_criteria(Loan, condition, include_aliases=True)
    assert sorted(loan.id for loan in session.scalars(sa.select(other).options(everywhere))) == [1, 5]
    assert session.execute(sa.update(Loan).where(condition).values(margin=0)).rowcount == 2
    session.rollback()


def test_sqlalchemy_refuses_a_filter_for_another_database(authz, session):
    found = authz.filter("ana", "read", grantd.sqlalchemy.model(Loan, "Loan__c", dialect="mysql"))
    with pytest.raises(sa.exc.CompileError, match="the filter is for mysql"):
        session.execute(sa.select(Loan).where(grantd.sqlalchemy.where(found)))


def test_sqlalchemy_masks_an_instance_and_a_row(authz, session):
    access = authz.access("auditor", grantd.sqlalchemy.model(Loan, "Loan__c", **OPTIONS))
    assert access.mask(session.get(Loan, 1)) == {"id": 1, "lender": "u-ana", "name": "Bakery"}
    assert access.mask(session.execute(sa.select(Loan.id, Loan.margin).where(Loan.id == 1)).one()) == {"id": 1}


def test_a_row_that_was_not_found_does_not_skip_the_record_check(authz, session):
    access = authz.access("ana", grantd.sqlalchemy.model(Loan, "Loan__c", **OPTIONS))
    with pytest.raises(TypeError, match="the row is None"):
        access.require_editable({"name": "Mine"}, session.get(Loan, 99))


def test_sqlalchemy_sends_what_the_database_holds():
    Stage = enum.Enum("Stage", {"WON": "Closed Won"})

    class Deal(Base):
        __tablename__ = "deals"
        __table_args__ = {"schema": "sales"}
        id: Mapped[uuid.UUID] = mapped_column(primary_key=True)
        owner_id: Mapped[int] = mapped_column(sa.BigInteger)
        stage: Mapped[Stage] = mapped_column(sa.Enum(Stage))

    deals = grantd.sqlalchemy.model(Deal)
    described = (deals.object, deals.schema, deals.primary_key, deals.id_types)
    assert described == ("Deal", "sales", "id", {"id": "uuid", "owner_id": "integer"})
    record = deals.record(Deal(id=uuid.UUID(int=1), owner_id=2**60 + 1, stage=Stage.WON))
    assert record.fields == {"id": str(uuid.UUID(int=1)), "ownerid": "1152921504606846977", "stage": "WON"}


def test_plain_sqlite_takes_a_filter_and_its_rows_are_masked(authz, sqlite_file):
    access = authz.access("ana", grantd.Model("Loan__c", "loans", ["id", "owner_id"], dialect="sqlite"))
    found = access.filter()
    with closing(sqlite3.connect(sqlite_file)) as connection:
        connection.row_factory = sqlite3.Row
        rows = connection.execute(f"SELECT * FROM loans WHERE {found.sql('?')}", found.parameters)
        assert [access.mask(row) for row in rows] == [{"id": 1, "owner_id": "u-ana"}]


class Router:
    database = "default"

    def db_for_read(self, model, **hints):
        return Router.database

    db_for_write = db_for_read


@pytest.fixture(scope="module")
def django_loan(database, sqlite_file):
    url = urlsplit(database)
    login = {"HOST": url.hostname, "PORT": url.port, "USER": url.username, "PASSWORD": url.password}
    databases = {
        "default": {},
        "postgresql": {"ENGINE": "django.db.backends.postgresql", "NAME": url.path[1:], **login},
        "sqlite": {"ENGINE": "django.db.backends.sqlite3", "NAME": sqlite_file},
    }
    settings.configure(DATABASES=databases, DATABASE_ROUTERS=[Router()])
    django.setup()

    class Lender(orm.Model):
        id = orm.TextField(primary_key=True)

        class Meta:
            app_label = "bank"

    class DjangoLoan(orm.Model):
        owner = orm.ForeignKey(Lender, orm.DO_NOTHING, null=True)
        name = orm.TextField()
        amount = orm.DecimalField(db_column="amount__c", max_digits=12, decimal_places=2, null=True)
        due = orm.DateField(null=True)
        flagged = orm.BooleanField(null=True)
        margin = orm.IntegerField(null=True)
        notes = orm.TextField(null=True)

        class Meta:
            app_label = "bank"
            db_table = "loans"

    yield DjangoLoan
    connections.close_all()


def ids_of(query):
    return sorted(query.values_list("id", flat=True))


def test_django_filters_as_it_checks(authz, django_loan, dialect):
    Router.database = dialect
    loans = grantd.django.model(django_loan, "Loan__c", **OPTIONS)
    everything = django_loan.objects.all()
    shares = {2: [("u-ana", "read")], 5: [("u-ana", "edit")]}
    for user, action, ids in VISIBLE:
        condition = grantd.django.where(authz.filter(user, action, loans))
        assert ids_of(everything.filter(condition)) == ids
        assert ids_of(everything.exclude(condition)) == sorted(set(range(1, 7)) - set(ids))
        allowed = [
            loan.id for loan in everything if authz.can(user, action, loans.record(loan, shares.get(loan.id, [])))
        ]
        assert sorted(allowed) == ids
    assert authz.access("auditor", loans).mask(everything.get(id=1)) == {"id": 1, "owner_id": "u-ana", "name": "Bakery"}


def test_django_takes_a_filter_in_a_subquery_an_annotation_and_an_update(authz, django_loan, dialect):
    Router.database = dialect
    condition = grantd.django.where(authz.filter("ana", "edit", grantd.django.model(django_loan, "Loan__c", **OPTIONS)))
    editable = django_loan.objects.filter(condition)
    # Inside the subquery the table has another name, and the filter must not read the outer row.
    assert ids_of(django_loan.objects.filter(orm.Exists(editable.filter(id=orm.OuterRef("id") - 1)))) == [2, 6]
    assert ids_of(django_loan.objects.annotate(mine=condition).filter(mine=True)) == [1, 5]
    assert editable.update(margin=orm.F("margin")) == 2
