"""Debian's PgBouncer on loopback, in transaction mode, with fewer server connections than one gateway's pool."""

import os
import shutil
import signal
import socket
import subprocess
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import urlsplit

from tests.harness.postgres import RUN_AS, free_port, sql

POOL_SIZE = 4
_SETTINGS = """
[databases]
{name} = host=127.0.0.1 port={server_port}
[pgbouncer]
listen_addr = 127.0.0.1
listen_port = {port}
unix_socket_dir =
auth_type = scram-sha-256
auth_file = users.txt
pool_mode = transaction
default_pool_size = {pool_size}
; Hands each transaction another server connection, so that anything left on a session is missed at once.
server_round_robin = 1
server_login_retry = 1
"""


class PgBouncer:
    def __init__(self, url, port, process, settings):
        self.url, self.port = url, port
        self._process, self._settings = process, settings

    def lead_to(self, url):
        """Turns it to another server. Its clients stay connected."""
        _configure(self._settings, self.port, url)
        self._process.send_signal(signal.SIGHUP)
        deadline = time.monotonic() + 30
        while sql(self.url, "SELECT inet_server_port()")[0][0] != urlsplit(url).port:
            assert time.monotonic() < deadline
            time.sleep(0.02)


def _configure(settings, port, url):
    direct = urlsplit(url)
    settings.write_text(_SETTINGS.format(name=direct.path[1:], server_port=direct.port, port=port, pool_size=POOL_SIZE))


@contextmanager
def pgbouncer(url):
    """Answers one whose own `url` reaches the database of `url`."""
    program = shutil.which("pgbouncer", path=os.environ["PATH"] + ":/usr/sbin")
    assert program, "These tests need PgBouncer: apt-get install pgbouncer"
    direct, port = urlsplit(url), free_port()
    with tempfile.TemporaryDirectory(prefix="grantgraph-pgbouncer-") as folder:
        settings, log = Path(folder, "pgbouncer.ini"), Path(folder, "log")
        _configure(settings, port, url)
        Path(folder, "users.txt").write_text(f'"{direct.username}" "bouncer-password"\n')
        if RUN_AS:
            for path in folder, *Path(folder).iterdir():
                shutil.chown(path, RUN_AS)
        with log.open("w") as output:
            process = subprocess.Popen([program, settings], user=RUN_AS, cwd=folder, stdout=output, stderr=output)
        try:
            wait_until_listening(process, port, log)
            through = f"postgresql://{direct.username}:bouncer-password@127.0.0.1:{port}{direct.path}"
            yield PgBouncer(through, port, process, settings)
        finally:
            process.kill()
            process.wait()


def wait_until_listening(process, port, log):
    deadline = time.monotonic() + 30
    while True:
        with socket.socket() as probe:
            if probe.connect_ex(("127.0.0.1", port)) == 0:
                return
        assert process.poll() is None, log.read_text()
        assert time.monotonic() < deadline, log.read_text()
        time.sleep(0.02)
