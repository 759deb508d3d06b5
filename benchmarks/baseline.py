"""The native solver of release 021e491 as a peer, in a process of its own that takes turns with this one.

Run as a script, this file is that process. It then imports the release's modules, and none of this checkout's.
"""

import os
import pickle
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path
from typing import Any


@contextmanager
def baseline(checkout: Path) -> Iterator[Callable[[str, Any], float]]:
    """Gives a function that returns the processor time of one job, with reading its files left out.

    The job "case" prepares a case file, "study" prepares a config, and "solve" solves rows of MW in the last of them.
    """
    paths = os.pathsep.join(filter(None, [str(checkout), os.environ.get("PYTHONPATH")]))
    environment = os.environ | {"PYTHONPATH": paths, "OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    pipes: dict[str, Any] = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-P", __file__], env=environment, **pipes) as peer:
        jobs: Any = peer.stdin
        replies: Any = peer.stdout

        def seconds(job: str, subject: Any) -> float:
            pickle.dump((job, subject), jobs)
            jobs.flush()
            if not (reply := replies.readline()):
                raise subprocess.SubprocessError(f"the solver in {checkout} stopped. Is it release 021e491?")
            return float(reply)

        seconds("case", "case9")  # loads or compiles its kernels
        yield seconds


def _serve() -> None:
    backend, problems, read, bench = map(
        import_module, ("asse_cli.opf.native.backend", "asse_cli.opf.problem", "asse_cli.grid.read", "benchmarks.bench")
    )
    solver: Any = None
    jobs: Any = sys.stdin.buffer
    while jobs.peek(1):
        job, subject = pickle.load(jobs)
        if job == "case":
            network = read.read_case(subject)
            subject = problems.Problem(network, "cost", problems.Injections.none(network))
        elif job == "study":
            subject = bench.study_of(subject).problem
        started = time.process_time()
        if job == "solve":
            solver.solve(subject)
        else:
            solver = backend.NativeBackend(subject)
        print(time.process_time() - started, flush=True)


if __name__ == "__main__":
    _serve()
