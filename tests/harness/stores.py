"""Looking into a store from outside the gateway."""

import sqlite3
from contextlib import closing
from pathlib import Path

from tests.harness.postgres import sql


def run_sql(env, statement):
    if url := env.get("GRANTGRAPH_DATABASE_URL"):
        return [tuple(row) for row in sql(url, statement)]
    with closing(sqlite3.connect(Path(env["GRANTGRAPH_DATA_DIR"], "grantgraph.db"))) as connection, connection:
        return connection.execute(statement).fetchall()
