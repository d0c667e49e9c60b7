"""Map a function over items and keep their order: in this process, or in worker processes.

A worker also shields the run. Compiled code answers no signal until it returns, and may take all memory or crash. In a
worker, such an item is reported while it lasts, can be interrupted at once, and takes nothing else down with it.
"""

import os
import resource
import signal
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Generic, NamedTuple, Protocol, TypeVar

from ..errors import DuorecError

if TYPE_CHECKING:
    from concurrent.futures import Future, ProcessPoolExecutor

Item = TypeVar("Item")
Result = TypeVar("Result")
# One slow item holds back the results behind it, so each worker needs this many items to go on with meanwhile.
_QUEUED_PER_WORKER = 64
# A slow item is first reported after the shorter time. The pauses then double, up to the longer time.
_FIRST_SECONDS_OF_SILENCE = 10
_MOST_SECONDS_OF_SILENCE = 60
_SIGNALS_TO_STOP = {signal.SIGINT, signal.SIGTERM}
# In a worker process, this is the function that is being mapped.
_function_of_worker: Callable[[Any], Any]


class Mapper(Protocol):
    """A function like `map`, which keeps the order but may work in other processes."""

    def __call__(self, function: Callable[[Item], Result], items: Iterable[Item], /) -> Iterator[Result]: ...


class Failure(NamedTuple):
    """What stands in for the result of an item that ran out of memory or killed its worker."""

    is_out_of_memory: bool
    """False if the worker died, for which the want of memory is only the likeliest cause."""


@dataclass(frozen=True)
class Workers:
    cores: int = 1
    most_bytes: float | None = None
    """How much memory a worker may take beyond what it starts with. Only Linux enforces this."""
    queued: int = _QUEUED_PER_WORKER
    never_forks: bool = False

    def __post_init__(self) -> None:
        if not isinstance(self.cores, int) or self.cores < 1:
            raise DuorecError(f"'cores' must be a whole number of at least 1, not {self.cores!r}.")

    def __call__(self, function: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
        """The `Mapper` for work that must all succeed. With one core it is done in this process."""
        if self.cores == 1:
            yield from map(function, items)
            return
        for _, outcome in Workers(self.cores, None, self.queued).attempt(function, items):
            if isinstance(outcome, Failure):
                raise DuorecError("A worker process ran out of memory or was killed. Try with more memory.")
            yield outcome

    def attempt(
        self,
        function: Callable[[Item], Result],
        items: Iterable[Item],
        is_small: Callable[[Item], bool] = lambda item: False,
        on_delay: Callable[[Item, float], None] = lambda item, seconds: None,
    ) -> Iterator[tuple[Item, "Result | Failure"]]:
        """Yield each item with its result, or with its failure.

        With one core and no limit on memory, an item that `is_small` is done in this process, which is faster.
        `on_delay` is called now and then with the item that is awaited, and the seconds for which it has been.
        """
        is_alone = self.cores == 1
        pool = _Pool(function, self.cores, self.most_bytes, on_delay)
        try:
            for item in items:
                if self.never_forks or (is_alone and ((self.most_bytes is None and is_small(item)) or _is_daemon())):
                    yield item, _result_or_failure(function, item)
                    continue
                pool.submit(item)
                while pool.pending and (
                    is_alone or pool.pending[0].is_done() or len(pool.pending) > self.queued * self.cores
                ):
                    yield pool.next_outcome()
            while pool.pending:
                yield pool.next_outcome()
        except BaseException:
            pool.kill()
            raise
        pool.close()


in_this_process = Workers(never_forks=True)


def _is_daemon() -> bool:
    """A program may call duorec from a worker of its own pool, and such a process may have no children."""
    import multiprocessing

    return multiprocessing.current_process().daemon


class _Task(NamedTuple, Generic[Item]):
    item: Item
    future: "Future[Any] | None"
    """None if the workers were dead before the item could be handed over."""

    def is_done(self) -> bool:
        return self.future is None or self.future.done()

    def is_lost(self) -> bool:
        """Whether the workers died before the item was done. The task must be done."""
        from concurrent.futures import BrokenExecutor

        return self.future is None or isinstance(self.future.exception(), BrokenExecutor)


class _Pool(Generic[Item]):
    """Forked workers, which inherit the function and the loaded kernels. Only items and results are pickled."""

    def __init__(
        self,
        function: Callable[[Item], Any],
        cores: int,
        most_bytes: float | None,
        on_delay: Callable[[Item, float], None],
    ) -> None:
        self.pending: deque[_Task[Item]] = deque()
        self._function = function
        self._cores = cores
        self._most_bytes = most_bytes
        self._on_delay = on_delay
        self._executor: ProcessPoolExecutor | None = None
        self._other_processes: set[Any] = set()

    def submit(self, item: Item) -> None:
        self.pending.append(self._started(item))

    def _started(self, item: Item) -> _Task[Item]:
        import multiprocessing
        from concurrent.futures import BrokenExecutor, ProcessPoolExecutor

        if self._executor is None:
            self._other_processes = set(multiprocessing.active_children())
            context = multiprocessing.get_context("fork")
            self._executor = ProcessPoolExecutor(
                self._cores, context, _start_worker, (self._function, self._most_bytes)
            )
        # A new worker has this process's handlers until it sets its own. A signal in between would make it unwind
        # this process's stack and carry on as a second copy of the program. So the signals wait meanwhile.
        blocked_before = signal.pthread_sigmask(signal.SIG_BLOCK, _SIGNALS_TO_STOP)
        try:
            return _Task(item, self._executor.submit(_call_in_worker, item))
        except BrokenExecutor:
            return _Task(item, None)
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, blocked_before)

    def next_outcome(self) -> tuple[Item, Any]:
        """The death of one worker ends them all, and does not tell whose item caused it.

        So the oldest item is tried again by itself, and fails only if it kills that worker too. The others start anew.
        """
        task = self._awaited(self.pending.popleft())
        if task.is_lost():
            self.close()
            task = self._awaited(self._started(task.item))
            if task.is_lost():
                self.close()
            self.pending = deque(self._started(other.item) if other.is_lost() else other for other in self.pending)
        if task.future is None or task.is_lost():
            return task.item, Failure(is_out_of_memory=False)
        return task.item, task.future.result()

    def _awaited(self, task: _Task[Item]) -> _Task[Item]:
        from concurrent.futures import wait

        started = time.monotonic()
        silence = _FIRST_SECONDS_OF_SILENCE
        while task.future and not wait([task.future], timeout=silence).done:
            self._on_delay(task.item, time.monotonic() - started)
            silence = min(2 * silence, _MOST_SECONDS_OF_SILENCE)
        return task

    def close(self) -> None:
        if self._executor:
            self._executor.shutdown()
        self._executor = None

    def kill(self) -> None:
        """End the workers at once, with any programs that they have started."""
        if self._executor is None:
            return
        import multiprocessing

        for worker in set(multiprocessing.active_children()) - self._other_processes:
            _kill_with_descendants(worker.pid)
        self._executor.shutdown(wait=False, cancel_futures=True)


def _kill_with_descendants(pid: int | None) -> None:
    import psutil

    with suppress(psutil.Error):
        process = psutil.Process(pid)
        if pid != os.getpid():
            process.suspend()  # A running worker could start another program meanwhile.
        for doomed in (*process.children(recursive=True), process):
            with suppress(psutil.Error):
                doomed.kill()


def _start_worker(function: Callable[[Any], Any], most_bytes: float | None) -> None:
    import multiprocessing

    global _function_of_worker
    _function_of_worker = function
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # The parent answers Ctrl-C, and ends its workers.
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    signal.pthread_sigmask(signal.SIG_UNBLOCK, _SIGNALS_TO_STOP)

    def end_with_parent() -> None:
        multiprocessing.parent_process().join()  # type: ignore[union-attr]
        _kill_with_descendants(os.getpid())

    threading.Thread(target=end_with_parent, daemon=True).start()
    if most_bytes is not None:
        _limit_memory(most_bytes)


def _limit_memory(most_bytes: float) -> None:
    import psutil

    limit = psutil.Process().memory_info().vms + int(most_bytes)
    present_limit, hard_limit = resource.getrlimit(resource.RLIMIT_AS)
    if present_limit == resource.RLIM_INFINITY or limit < present_limit:
        with suppress(ValueError, OSError):  # macOS may refuse the limit.
            resource.setrlimit(resource.RLIMIT_AS, (limit, hard_limit))


def _result_or_failure(function: Callable[[Item], Result], item: Item) -> "Result | Failure":
    try:
        return function(item)
    except MemoryError:
        return Failure(is_out_of_memory=True)


def _call_in_worker(item: Any) -> Any:
    return _result_or_failure(_function_of_worker, item)
