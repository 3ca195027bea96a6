"""A PostgreSQL of the tests' own, on loopback, from the programs that the system has installed."""

import asyncio
import os
import secrets
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path

import asyncpg
import psutil

# PostgreSQL and PgBouncer refuse to run as root.
RUN_AS = "nobody" if os.geteuid() == 0 else None
_DEBIAN = Path("/usr/lib/postgresql")


@cache
def programs_folder():
    """Where `initdb` and `pg_ctl` are: on PATH, where `pg_config` says, or where Debian keeps its newest version."""
    folders = [Path(found).resolve().parent] if (found := shutil.which("initdb")) else []
    if shutil.which("pg_config"):
        asked = subprocess.run(["pg_config", "--bindir"], capture_output=True, text=True)
        folders += map(Path, asked.stdout.splitlines())
    folders += sorted(_DEBIAN.glob("[0-9]*/bin"), key=lambda folder: float(folder.parent.name), reverse=True)
    for folder in folders:
        if (folder / "initdb").is_file():
            return folder
    raise FileNotFoundError(
        "The tests need PostgreSQL's server programs, and `initdb` was not found. Install them (on Debian or Ubuntu: "
        "apt-get install postgresql) or put their folder on PATH. No service has to run."
    )


def free_port():
    """It is left in TIME_WAIT: for a minute the system gives it to nobody else, and a server can still ask for it."""
    with socket.create_server(("127.0.0.1", 0)) as listener, socket.create_connection(listener.getsockname()):
        listener.accept()[0].close()
        return listener.getsockname()[1]


def run_in_thread(coroutine):
    """The calling thread may have an event loop running, as it does while Playwright is in use."""
    with ThreadPoolExecutor(1) as thread:
        return thread.submit(asyncio.run, coroutine).result()


def sql(url, statement):
    """Runs one statement on a connection of its own, and answers its rows."""

    async def run():
        connection = await asyncpg.connect(url, statement_cache_size=0)
        try:
            return await connection.fetch(statement)
        finally:
            await connection.close()

    return run_in_thread(run())


def _signal_all(processes, number):
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            process.send_signal(number)


class Postgres:
    def __init__(self, durable=False, standby_of=None, autovacuum=True):
        self.programs = programs_folder()
        self.standby_of = standby_of
        self.port = free_port()
        self.durable, self.autovacuum = durable, autovacuum
        self.folder = Path(tempfile.mkdtemp(prefix="grantgraph-pg-"))
        self.data = self.folder / "data"

    def __enter__(self):
        try:
            self._create()
            self.start()
        except BaseException:
            self.__exit__()
            raise
        return self

    def _create(self):
        if RUN_AS:
            shutil.chown(self.folder, RUN_AS)
        if self.standby_of:
            self._run("pg_basebackup", "-d", self.standby_of.url(), "-R", "--checkpoint=fast", "--no-sync")
            return
        self._run("initdb", "-U", "postgres", "-A", "trust", "-E", "UTF8", "--locale=C", "--no-sync")

    def __exit__(self, *_):
        self.stop(check=False)
        shutil.rmtree(self.folder, ignore_errors=True)

    def _run(self, program, *arguments, check=True):
        command = [self.programs / program, "-D", self.data, *arguments]
        done = subprocess.run(command, user=RUN_AS, cwd=self.folder, capture_output=True, text=True, timeout=120)
        assert not (check and done.returncode), done.stdout + done.stderr

    def start(self):
        options = f"-p {self.port} -c listen_addresses=127.0.0.1 -c unix_socket_directories=''"
        options += "" if self.durable else " -c fsync=off -c full_page_writes=off"
        options += "" if self.autovacuum else " -c autovacuum=off"
        self._run("pg_ctl", "start", "-w", "-l", self.folder / "log", "-o", options)

    def stop(self, mode="immediate", check=True):
        self._run("pg_ctl", "stop", "-w", "-m", mode, check=check)

    def promote(self):
        self._run("pg_ctl", "promote", "-w")

    def restart_as_standby(self):
        """Of no server, so it stays as it is."""
        with self.stopped("fast"):
            (self.data / "standby.signal").touch()

    @property
    def pid(self):
        return int((self.data / "postmaster.pid").read_text().split()[0])

    @contextmanager
    def stopped(self, mode="immediate"):
        self.stop(mode)
        try:
            yield
        finally:
            self.start()

    @contextmanager
    def frozen(self):
        """Its ports stay open, and nothing answers."""
        postmaster = psutil.Process(self.pid)
        postmaster.suspend()  # first, so that it starts no more children
        family = [postmaster, *postmaster.children()]
        try:
            _signal_all(family, signal.SIGSTOP)
            yield
        finally:
            _signal_all(family, signal.SIGCONT)

    def url(self, name="postgres"):
        return f"postgresql://postgres@127.0.0.1:{self.port}/{name}"

    def create_database(self, copy_of=None):
        """Answers the URL of a new database: an empty one, or a copy of the one with the URL `copy_of`."""
        name, template = "test_" + secrets.token_hex(6), copy_of.rpartition("/")[2] if copy_of else "template1"
        sql(self.url(), f"CREATE DATABASE {name} TEMPLATE {template}")
        return self.url(name)

    def drop_database(self, url):
        sql(self.url(), f"DROP DATABASE {url.rpartition('/')[2]} WITH (FORCE)")

    @contextmanager
    def database(self, copy_of: str | None = None):
        url = self.create_database(copy_of)
        try:
            yield url
        finally:
            self.drop_database(url)


if __name__ == "__main__":
    # Runs a command with the URL of a scratch PostgreSQL as its last argument.
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    with Postgres() as scratch, subprocess.Popen([*sys.argv[1:], scratch.url()]) as command:
        try:
            sys.exit(command.wait())
        finally:
            signal.signal(signal.SIGTERM, signal.SIG_IGN)  # a second one must not cut the cleaning short
            command.terminate()
            with suppress(subprocess.TimeoutExpired):
                command.wait(10)
            command.kill()
