"""The clients have an environment of their own, as their dependencies are old."""

import os
import subprocess
from pathlib import Path

import pytest

BIN = Path(__file__).parents[2] / ".venv-clients" / "bin"


@pytest.fixture
def run_client(tmp_path):
    """Runs a program of that environment, away from the user's home, keyring and proxies."""
    assert BIN.is_dir(), "Run these tests with make test-clients."
    env = {"PATH": os.environ["PATH"], "HOME": str(tmp_path), "PYTHON_KEYRING_BACKEND": "keyring.backends.null.Keyring"}

    def run(program, *arguments):
        command = [BIN / program, *map(str, arguments)]
        return subprocess.run(command, env=env, cwd=tmp_path, capture_output=True, text=True, timeout=120)

    return run
