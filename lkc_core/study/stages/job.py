"""What every workflow script does around its one call."""

import ctypes
import gc
import platform
import sys
import time
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from threadpoolctl import threadpool_limits

from lkc_core.errors import InputError

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3  # from malloc.h
_KEPT_BYTES = 2**27


@contextmanager
def job(snakemake: Any) -> Iterator[None]:
    """Run on one thread, and log the CPU time and memory. Errors go to the log and the screen."""
    _keep_freed_memory()
    gc.freeze()  # the libraries are loaded, and need no passes of the garbage collector
    began = time.process_time()
    try:
        with threadpool_limits(1):
            yield
    except Exception as error:
        message = f"Error: {error}\n" if isinstance(error, InputError) else traceback.format_exc()
        sys.stderr.write(message)
        _log(snakemake, message)
        sys.exit(1)
    _log(
        snakemake,
        f"CPU seconds of work: {time.process_time() - began:.2f}\npeak MB: {peak_mb()}\n",
    )


def _keep_freed_memory() -> None:
    """Ask glibc to reuse large arrays' memory. Else each replicate's comes new from the kernel."""
    if platform.libc_ver()[0] == "glibc":
        set_option = ctypes.CDLL(None).mallopt
        set_option(_M_MMAP_THRESHOLD, _KEPT_BYTES)
        set_option(_M_TRIM_THRESHOLD, 2 * _KEPT_BYTES)


def _log(snakemake: Any, text: str) -> None:
    # A full disk must not hide the message about it.
    with suppress(OSError), open(snakemake.log[0], "w", encoding="utf-8") as log:
        log.write(text)


def peak_mb() -> str:
    with suppress(OSError, StopIteration), open("/proc/self/status", encoding="utf-8") as status:
        return str(int(next(x for x in status if x.startswith("VmHWM")).split()[1]) * 1024 // 10**6)
    return "unknown"
