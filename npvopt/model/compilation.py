"""How kernels are compiled and cached."""

import hashlib
import logging
from collections.abc import Callable
from pathlib import Path
from typing import Any

from numba import njit, types
from numba.core import event
from numba.extending import intrinsic

logger = logging.getLogger("npvopt")

# Without numba's runtime a kernel cannot allocate, and passing arrays costs no reference counting.
_OPTIONS: dict[str, Any] = {"nogil": True, "_nrt": False, "error_model": "numpy"}
_INLINING: dict[str, Any] = {"forceinline": True, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}


def inlined(function: Callable[..., Any]) -> Any:
    """Compile a piece of a kernel into each of its callers."""
    return njit(function, **_INLINING, **_OPTIONS)


def cached(function: Callable[..., Any]) -> Any:
    """Compile a kernel that Python calls, and keep it on disk where a folder is writable."""
    try:
        return njit(function, cache=True, **_OPTIONS)
    except RuntimeError:
        return njit(function, **_OPTIONS)


def source_digest(entry_file: str) -> int:
    """A number that changes with any source beside `entry_file`: numba itself watches only that file."""
    sources = b"".join(path.read_bytes() for path in sorted(Path(entry_file).parent.glob("*.py")))
    return int.from_bytes(hashlib.sha256(sources + Path(__file__).read_bytes()).digest()[:7], "big")


class _CompilationNotice(event.Listener):
    def __init__(self, kernel: Any) -> None:
        self.kernel = kernel

    def on_start(self, started: event.Event) -> None:
        if started.data["dispatcher"] is self.kernel:
            logger.info("Compiling the simulator. This happens once, and takes a few seconds.")

    def on_end(self, ended: event.Event) -> None:
        """The end needs no message."""


def announce_compilation(kernel: Any) -> None:
    """Log a line whenever `kernel` is compiled rather than read from the cache."""
    event.register("numba:compile", _CompilationNotice(kernel))


def _reversed_bits(typing_context: Any, word: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.bitreverse(arguments[0])

    return types.uint32(types.uint32), generate


reversed_bits: Any = intrinsic(_reversed_bits)
