"""A script cannot tell the preloaded interpreter from `python`, except by what is imported."""

import fcntl
import os
import signal
import subprocess
import sys
from importlib.util import find_spec

import pytest

from subtyper.workflow import handover, preload

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux preloads")


@pytest.fixture(scope="module")
def address():
    with preload.preloaded() as variables:
        yield variables[preload.ADDRESS]


@pytest.fixture
def start(tmp_path):
    def start(address, code):
        (tmp_path / "script.py").write_text(f"import os, sys\n{code}")
        return subprocess.Popen(
            [sys.executable, "-I", "-S", handover.__file__, address, "script.py"],
            cwd=tmp_path,
            env=os.environ | {"OWN": "é"},
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
        )

    return start


def test_the_modules_exist():
    assert all(map(find_spec, preload.MODULES))


@pytest.mark.parametrize("answers", [True, False])
def test_a_script_has_its_callers_folder_environment_and_streams(address, start, tmp_path, answers):
    code = "print(os.getcwd(), os.environ['OWN'], __name__, 'anndata' in sys.modules)"
    with start(address if answers else str(tmp_path / "gone"), code) as job:
        assert job.communicate() == (f"{tmp_path} é __main__ {answers}\n", "")
    assert job.returncode == 0


@pytest.mark.parametrize(
    ("code", "status", "message"),
    [
        ("sys.exit(1)", 1, ""),
        ("1 / 0", 1, "ZeroDivisionError"),
        ("os.kill(os.getpid(), 9)", -signal.SIGKILL, ""),
    ],
)
def test_a_failure_reaches_the_caller(address, start, code, status, message):
    with start(address, code) as job:
        assert message in job.communicate()[1]
    assert job.returncode == status


def test_a_script_ends_with_its_caller(address, start, tmp_path):
    code = """
import fcntl, time
fcntl.flock(lock := open("lock", "w"), fcntl.LOCK_EX)
print(flush=True)
time.sleep(30)
open("survived", "w")
"""
    with start(address, code) as job:
        job.stdout.readline()
        job.kill()
    with (tmp_path / "lock").open() as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
    assert not (tmp_path / "survived").exists()
