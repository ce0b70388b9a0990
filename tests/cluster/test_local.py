import os
import subprocess
import sys

import psutil
from support.books import CASES

from xvagrid.cluster.local import local_cluster


def test_everything_listens_on_loopback_and_the_environment_is_put_back():
    before = dict(os.environ)
    with local_cluster(1, "xvagrid.tasks.preload") as cluster:
        worker = psutil.Process(cluster.client.submit(os.getpid).result())
        sockets = [s for p in (psutil.Process(), worker) for s in p.net_connections() if s.status == "LISTEN"]
    assert {socket.laddr.ip for socket in sockets} == {"127.0.0.1"}
    assert dict(os.environ) == before


def test_a_script_needs_no_main_guard_and_may_have_its_own_tasks_module(tmp_path):
    (tmp_path / "tasks.py").write_text("raise SystemExit('shadowed')")
    (tmp_path / "job.py").write_text(
        "from xvagrid.pipeline import run\n"
        f"print(run({str(CASES / 'ore_single_swap')!r}, paths=256, workers=1).sizes['date'])"
    )
    done = subprocess.run(
        [sys.executable, "job.py"], cwd=tmp_path, capture_output=True, text=True, timeout=120
    )
    assert (done.stdout, done.stderr) == ("41\n", "")
