"""Debian's nginx on loopback, with the configuration that the manual gives."""

import os
import re
import shutil
import subprocess
import tempfile
from contextlib import contextmanager
from pathlib import Path

from tests.harness.peers.pgbouncer import wait_until_listening

_MANUAL = Path(__file__).parents[3] / "docs" / "operations.md"
_TEMPORARY = " ".join(f"{kind}_temp_path {kind};" for kind in ("client_body", "proxy", "fastcgi", "uwsgi", "scgi"))


@contextmanager
def nginx(port, gateway_url):
    """Serves the gateway beneath /authz on that port."""
    program = shutil.which("nginx", path=os.environ["PATH"] + ":/usr/sbin")
    assert program, "These tests need nginx: apt-get install nginx"
    (site,) = re.findall(r"```nginx\n(.*?)```", _MANUAL.read_text(), re.DOTALL)
    site = re.sub(r"listen .*", f"listen 127.0.0.1:{port};", site).replace("http://127.0.0.1:8000", gateway_url)
    with tempfile.TemporaryDirectory(prefix="grantgraph-nginx-") as folder:
        settings, log = Path(folder, "nginx.conf"), Path(folder, "log")
        own = "daemon off; master_process off; pid nginx.pid; events {}"
        settings.write_text(f"{own} http {{ access_log off; {_TEMPORARY}\n{site} }}")
        with subprocess.Popen([program, "-p", folder, "-c", settings, "-e", log]) as process:
            try:
                wait_until_listening(process, port, log)
                yield
            finally:
                process.kill()
