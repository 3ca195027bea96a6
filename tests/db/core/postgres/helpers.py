"""A PostgreSQL with passwords, TLS, IPv6 and a socket, and two clients to compare: the store and psql."""

import asyncio
import shutil
import socket
import subprocess
from urllib.parse import quote

from sqlalchemy import text

from grantgraph.db.core.engine import Database, StoreOptions
from grantgraph.db.migrate import migrate
from tests.harness.peers.certificates import Authority
from tests.harness.postgres import RUN_AS, Postgres, free_port, programs_folder, sql

PASSWORD = "hush"
_RULES = """
host all postgres 127.0.0.1/32 trust
hostssl all carded all cert
hostssl all guarded all scram-sha-256
host all carded,guarded all reject
host all all all scram-sha-256
local all all scram-sha-256
"""
WHO = "current_user || ' ' || current_database()"
ROUTE = "coalesce(host(inet_server_addr()), 'socket')"
TLS = "(SELECT coalesce(version, 'plain') FROM pg_stat_ssl WHERE pid = pg_backend_pid())"


def has_ipv6():
    try:
        socket.create_server(("::1", 0), family=socket.AF_INET6).close()
    except OSError:
        return False
    return True


class SecuredPostgres(Postgres):
    def start(self):
        authority = Authority(self.folder)
        Authority(self.folder, "other")
        certificate, key = authority.issue("db.test", "127.0.0.1")
        authority.issue("carded", password="hush-key")
        authority.write_revocation_list(self.folder / "revoked" / "list.crl", certificate)
        authority.write_revocation_list(self.folder / "clean" / "list.crl")
        subprocess.run(["openssl", "rehash", self.folder / "revoked", self.folder / "clean"], check=True)
        if RUN_AS:
            shutil.chown(key, RUN_AS)
        (self.data / "pg_hba.conf").write_text(_RULES)
        options = f"-p {self.port} -h 127.0.0.1,::1 -k {self.folder} -c fsync=off -c ssl=on"
        options += f" -c ssl_cert_file={certificate} -c ssl_key_file={key} -c ssl_ca_file={authority.root}"
        self._run("pg_ctl", "start", "-w", "-l", self.folder / "log", "-o", options)
        for user in "ana", "guarded", "carded", "ana@lab":
            self.add_user(user, PASSWORD)
        for name in "app", "my db#1":
            sql(self.url(), f'CREATE DATABASE "{name}" OWNER ana')
        self._closed_port = free_port()

    def add_user(self, name, password):
        sql(self.url(), f'CREATE USER "{name}" PASSWORD $text${password}$text$')

    def fill(self, template):
        """`{app}` is a URL that works, and nothing listens on the port `{closed}`."""
        return template.format(
            app=f"postgresql://ana:{PASSWORD}@127.0.0.1:{self.port}/app",
            port=self.port,
            closed=self._closed_port,
            folder=self.folder,
            escaped_folder=quote(str(self.folder), safe=""),
        )


def with_database(url, work, **options):
    async def run():
        database = Database(StoreOptions(url, **{"connect_seconds": 30, **options}))
        try:
            return await work(database)
        finally:
            await database.close()

    return asyncio.run(run())


async def select(database, expression):
    transaction = await database.begin()
    try:
        return (await transaction.run(text(f"SELECT {expression}"))).scalar()
    finally:
        await transaction.close()


def ask_store(url, expression, **options):
    return with_database(url, lambda database: select(database, expression), **options)


def open_store(url):
    with_database(url, migrate)


def ask_psql(url, expression):
    """None if it cannot connect."""
    command = [programs_folder() / "psql", "-XAtwc", f"SELECT {expression}", url]
    done = subprocess.run(command, capture_output=True, text=True, timeout=60)
    return None if done.returncode else done.stdout.removesuffix("\n")
