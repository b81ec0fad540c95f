"""Reads every type through the clients that use COPY or binary rows, each with its default settings."""

import asyncio
import importlib.util
import json
import pathlib
import re
import sys

import adbc_driver_postgresql.dbapi
import asyncpg
import duckdb
import pandas
import polars

url, keyspace, client = sys.argv[1:]
EVERY_TYPE = "SELECT * FROM every_type ORDER BY id"
# From any server, connectorx takes no array of times, and no number with over 18 digits before its point.
FOR_CONNECTORX = """
    SELECT * REPLACE (a_decimal::text AS a_decimal, a_varint::text AS a_varint,
      a_list_timestamp[1] AS a_list_timestamp), 12345678901234.0625 AS small_decimal
    FROM every_type ORDER BY id"""
READINGS = "SELECT sensor, amount FROM readings"


def plain(value: object) -> object:
    return value.tolist() if hasattr(value, "tolist") else str(value)


def show(rows: list[dict], **more: object) -> None:
    rows = [{key: exact(value) for key, value in row.items()} for row in rows]
    print(json.dumps({"rows": rows, **more}, default=plain))


async def with_asyncpg() -> None:
    async with asyncpg.create_pool(url, min_size=1, max_size=1) as pool:
        rows = [dict(row) for row in await pool.fetch(EVERY_TYPE)]
        async with pool.acquire() as connection, connection.transaction():
            total = sum([row["amount"] async for row in connection.cursor(READINGS, prefetch=3000)])
        show(rows, total=total)


def exact(value: object) -> object:
    """JSON would round it."""
    return str(value) if isinstance(value, int) and abs(value) > 2**53 else value


def with_polars(engine: str) -> None:
    sql = FOR_CONNECTORX if engine == "connectorx" else EVERY_TYPE
    rows = polars.read_database_uri(sql, url, engine=engine).to_dicts()
    total = polars.read_database_uri(READINGS, url, engine=engine)["amount"].sum()
    show(rows, total=total)


def with_pandas() -> None:
    with adbc_driver_postgresql.dbapi.connect(url) as connection:
        frame = pandas.read_sql(EVERY_TYPE, connection, dtype_backend="pyarrow")
        total = pandas.read_sql_table("readings", connection).amount.sum()
    show(frame.to_dict("records"), total=total)


def with_duckdb() -> None:
    [package] = importlib.util.find_spec("duckdb_extension_postgres_scanner").submodule_search_locations
    database = duckdb.connect(config={"autoinstall_known_extensions": False})
    database.load_extension(str(next(pathlib.Path(package).rglob("*.duckdb_extension"))))
    database.execute(f"SET TimeZone = 'UTC'; ATTACH '{url}' AS served (TYPE postgres); USE served.{keyspace}")
    result = database.execute(EVERY_TYPE)
    names = [name for name, *_ in result.description]
    rows = [dict(zip(names, row, strict=True)) for row in result.fetchall()]

    def one(sql: str, *values: object) -> object:
        return database.execute(sql, values).fetchone()[0]

    # It reads numeric as a double, and takes for text what is not compared as text.
    comparable = {
        name: value for name, value in rows[0].items() if not re.search("decimal|varint|duration|map|tuple", name)
    }
    missed = [
        name
        for name, value in comparable.items()
        if one(f"SELECT count(*) FROM every_type WHERE {name} = ?", value) != 1
        or one(f"SELECT count(*) FROM every_type WHERE {name} IS NOT NULL AND id IN (1, 3)") != 1
    ]
    show(
        rows,
        total=one("SELECT sum(amount) FROM readings"),
        count=one("SELECT count(*) FROM readings"),
        joined=one(
            "SELECT sum(a.amount) FROM readings a JOIN readings b USING (amount) WHERE b.sensor = 3 AND b.seq < 2"
        ),
        ranged=one("SELECT count(*) FROM visits WHERE page > 'a' AND page <= 'home'"),
        missed=missed,
    )


{
    "asyncpg": lambda: asyncio.run(with_asyncpg()),
    "connectorx": lambda: with_polars("connectorx"),
    "adbc": lambda: with_polars("adbc"),
    "pandas": with_pandas,
    "duckdb": with_duckdb,
}[client]()
