"""Time a call as the first of its kind in a process, with imports and data excluded."""

import time
import tracemalloc
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import active_children, get_context
from typing import Any

# prepare(*arguments) does the imports, makes the data, and returns the call to measure.
Prepare = Callable[..., Callable[[], Any]]


def first_call(
    prepare: Prepare, *arguments: Any, repeats: int = 1
) -> tuple[float, Any]:
    """Return the median seconds over fresh processes, and the call's answer."""
    runs = [_in_new_process(_timed, prepare, *arguments) for _ in range(repeats)]
    return sorted(runs, key=lambda run: run[0])[repeats // 2]


def traced_call(prepare: Prepare, *arguments: Any) -> tuple[float, Any]:
    """Return the peak megabytes allocated, and the answer."""
    return _in_new_process(_traced, prepare, *arguments)


def _in_new_process(function: Callable[..., Any], *arguments: Any) -> Any:
    with ProcessPoolExecutor(1, mp_context=get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def _timed(prepare: Prepare, *arguments: Any) -> tuple[float, Any]:
    call = prepare(*arguments)
    start = time.perf_counter()
    answer = call()
    seconds = time.perf_counter() - start
    # A peer's idle joblib workers would keep this process alive for minutes.
    for child in active_children():
        child.terminate()
    return seconds, answer


def _traced(prepare: Prepare, *arguments: Any) -> tuple[float, Any]:
    call = prepare(*arguments)
    tracemalloc.start()
    answer = call()
    return tracemalloc.get_traced_memory()[1] / 1e6, answer
