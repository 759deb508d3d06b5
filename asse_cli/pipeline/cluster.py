"""Work spread over a Dask cluster. Inputs and results travel over the network, so no files need be shared."""

import hashlib
import logging
import pickle
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

import dask
from distributed import Client, Future, KilledWorker, LocalCluster
from threadpoolctl import threadpool_limits

from asse_cli.errors import ConfigError, Mistake
from asse_cli.logs import logger
from asse_cli.store.manifest import current_versions
from asse_cli.workers import QUEUED_PER_WORKER, Item, Result

CONNECT_SECONDS = 10
WORKER_WAIT_SECONDS = 120  # for the first worker, or for a new one when all have died
POLL_SECONDS = 5
# Dask has its workers give memory back at once. They would then fault in each chunk's arrays anew, and solve slower.
KEEP_MEMORY = {"distributed.nanny.pre-spawn-environ.MALLOC_TRIM_THRESHOLD_": None}
WHY_WORKERS_DIE = (
    "The usual cause is too little memory (raise `dask worker --memory-limit`, or lower --nthreads) or a job's time "
    "limit. The workers' logs say which"
)
TLS_SETTINGS = (
    "Set DASK_DISTRIBUTED__COMM__TLS__CA_FILE, DASK_DISTRIBUTED__COMM__TLS__CLIENT__CERT and "
    "DASK_DISTRIBUTED__COMM__TLS__CLIENT__KEY to their files, or distributed.comm.tls in Dask's config"
)

log = logger(__name__)


class Cluster:
    def __init__(self, client: Client) -> None:
        self._client = client

    def map(self, task: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
        # The task is the result of a job, not scattered data, so the scheduler can send it again if its holder dies.
        payload = self._client.submit(bytes, pickle.dumps(task))
        window = 2 * QUEUED_PER_WORKER * self._threads("Start some with `dask worker ADDRESS`")
        queued: deque[Future] = deque()
        for item in items:
            queued.append(self._client.submit(_run_on_worker, _identity(), payload, item, pure=False))
            if len(queued) >= window:
                yield self._result(queued.popleft())
        while queued:
            yield self._result(queued.popleft())

    def _result(self, future: Future) -> Any:
        while True:
            try:
                return future.result(timeout=POLL_SECONDS)
            except TimeoutError:
                self._threads(f"They died or left during the work. {WHY_WORKERS_DIE}")
            except KilledWorker as error:
                deaths = f"{error.allowed_failures + 1} in all, the last at {error.last_worker.address}"
                raise ConnectionError(
                    f"A task killed each Dask worker that ran it ({deaths}). {WHY_WORKERS_DIE}"
                ) from None
            except Exception as error:
                if future.cancelled() or self._client.status != "running":
                    raise ConnectionError(f"The Dask scheduler was lost ({type(error).__name__})") from None
                raise

    def _threads(self, if_none: str) -> int:
        """How many threads the workers have, once there is a worker."""
        deadline = time.monotonic() + WORKER_WAIT_SECONDS
        if not self._client.nthreads():
            log.warning("The Dask scheduler has no workers. Waiting up to %d s for one.", WORKER_WAIT_SECONDS)
        while not (threads := sum(self._client.nthreads().values())):
            if time.monotonic() > deadline:
                raise ConnectionError(f"The Dask scheduler has no workers. {if_none}")
            time.sleep(0.2)
        return threads


@contextmanager
def connected(scheduler: str, workers: int) -> Iterator[Cluster]:
    with ExitStack() as stack:
        dask_log = logging.getLogger("distributed")
        stack.callback(dask_log.setLevel, dask_log.level)
        dask_log.setLevel(logging.CRITICAL)
        target = stack.enter_context(_local_cluster(workers)) if scheduler == "local" else scheduler
        try:
            client = stack.enter_context(Client(target, timeout=CONNECT_SECONDS, set_as_default=False))
        except Exception as error:  # each of Dask's transports has errors of its own
            raise _mistake(_why_unreachable(scheduler, error)) from None
        _check_scheduler(client)
        _check_workers(client)
        yield Cluster(client)


def _why_unreachable(scheduler: str, error: Exception) -> str:
    secure = scheduler.startswith(("tls://", "wss://"))
    if secure and isinstance(error, TypeError):
        return f"{scheduler} needs TLS certificates, and Dask's settings name none. {TLS_SETTINGS}"
    fix = "Check the address, such as tcp://host:8786, and that `dask scheduler` is running there"
    if secure:
        fix = f"Check the address, and that the TLS certificates are those that the scheduler accepts. {TLS_SETTINGS}"
    return f"cannot reach a Dask scheduler at {scheduler} ({error}). {fix}"


def _local_cluster(workers: int) -> LocalCluster:
    try:
        with dask.config.set({"distributed.worker.profile.enabled": False, **KEEP_MEMORY}):
            return LocalCluster(
                n_workers=workers,
                threads_per_worker=1,
                host="127.0.0.1",
                dashboard_address=None,
                scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
                memory_limit=None,
                silence_logs=logging.CRITICAL,
            )
    except RuntimeError as error:
        fix = 'Each worker imports the calling script, so a script must call asse under `if __name__ == "__main__":`'
        raise _mistake(f"the local Dask cluster did not start ({error}). {fix}") from None


def _check_scheduler(client: Client) -> None:
    """It runs no task, but unpacks each one."""
    try:
        client.run_on_scheduler(_identity)
    except (ImportError, AttributeError) as error:
        raise _mistake(f"the Dask scheduler cannot import asse ({error}). Install this version of it there") from None


def _check_workers(client: Client) -> None:
    try:
        identities = client.run(_identity)
    except (ImportError, AttributeError) as error:
        raise _mistake(f"a Dask worker cannot import asse ({error}). Install this version of it there") from None
    for identity in identities.values():
        _check_identity(_identity(), identity)


def _check_identity(ours: dict[str, str], theirs: dict[str, str]) -> None:
    if differences := [
        f"{name} {theirs.get(name)} (here {own})" for name, own in ours.items() if theirs.get(name) != own
    ]:
        raise _mistake(f"a Dask worker has another version: {', '.join(differences)}. Install the same everywhere")


@cache
def _identity() -> dict[str, str]:
    """What a result depends on. The code is hashed, because two checkouts can differ under one version number."""
    sources = sorted(Path(__file__).parents[1].rglob("*.py"))
    code = hashlib.sha256(b"".join(source.read_bytes() for source in sources)).hexdigest()[:12]
    versions = current_versions()
    return versions | {"python": versions["python"].rpartition(".")[0], "asse's code": code}


def _run_on_worker(client_identity: dict[str, str], payload: bytes, item: Any) -> Any:
    _check_identity(client_identity, _identity())  # a worker may have joined since the start
    return _unpacked(payload)(item)


@lru_cache(maxsize=2)
def _unpacked(payload: bytes) -> Callable[[Any], Any]:
    """The worker's own copy of a task, which keeps what it has prepared from one item to the next."""
    task = pickle.loads(payload)
    threadpool_limits(1)
    return task


def _mistake(problem: str) -> ConfigError:
    return ConfigError(Mistake(("solver", "scheduler"), problem))
