"""Numba compilation, with a cache that many jobs and unlike machines can share."""

import hashlib
import inspect
import os
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from filelock import FileLock
from llvmlite import binding
from platformdirs import user_cache_path

Function = TypeVar("Function", bound=Callable[..., Any])


def cpu_signature() -> str:
    """What machine code compiled here depends on."""
    name = os.environ.get("NUMBA_CPU_NAME") or binding.get_host_cpu_name()
    return f"{name} {binding.get_host_cpu_features().flatten()} {numba.__version__}"


@cache
def _cache_lock(source: str) -> FileLock | None:
    """The lock of the cache folder for one source file on this kind of CPU, if writable."""
    key = hashlib.sha256(cpu_signature().encode() + Path(source).read_bytes()).hexdigest()
    folder = Path(os.environ.get("NUMBA_CACHE_DIR") or user_cache_path("lkc-core")) / key[:16]
    lock = FileLock(folder / "lock")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with lock, tempfile.TemporaryFile(dir=folder):
            return lock
    except (OSError, NotImplementedError):
        return None


def kernel(*, reorder: bool = False) -> Callable[[Function], Function]:
    """Compile a function on first use. `reorder` lets sums be vectorised and fused."""

    def decorate(function: Function) -> Function:
        lock = _cache_lock(inspect.getfile(function))
        compiled: Any = numba.njit(
            fastmath={"reassoc", "contract", "nsz"} if reorder else False,
            error_model="numpy",
            nogil=True,
        )(function)
        if lock is not None and not numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
            _cache_under_lock(compiled, lock)
        return cast(Function, compiled)

    return decorate


def _cache_under_lock(dispatcher: Any, lock: FileLock) -> None:
    # Numba numbers its cache files without a lock, so two jobs that compile for
    # different types at once can each load the other's machine code.
    config: Any = numba.config
    usual, config.CACHE_DIR = config.CACHE_DIR, str(Path(lock.lock_file).parent)
    try:
        dispatcher.enable_caching()
    finally:
        config.CACHE_DIR = usual
    compile_unlocked = dispatcher.compile

    def compile_locked(signature: Any) -> Any:
        with lock:
            return compile_unlocked(signature)

    dispatcher.compile = compile_locked


def inlined(function: Function) -> Function:
    """A helper of kernels in the same file; the cache does not see edits elsewhere."""
    return cast(Function, numba.njit(inline="always", error_model="numpy")(function))
