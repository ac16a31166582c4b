"""How numba compiles the kernels, and how their machine code is cached on disk.

A kernel may use only the functions and constants of its own folder, since that is what its cache watches.
"""

import gc
import hashlib
import inspect
import logging
import pickle
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core import caching, event, serialize
from numba.extending import intrinsic

from npvopt.support.lowering import PieceCompiler

Function = Callable[..., Any]

# The working folder leaves the path first, so that no file of the user's is taken for a module.
_HELPER = """
import sys
sys.path[:] = filter(None, sys.path)
import pickle
sys.path[:] = pickle.load(sys.stdin.buffer)
pickle.load(sys.stdin.buffer)()
"""
_NOT_KEPT = "Compiled code cannot be saved, so each run compiles it. Set NUMBA_CACHE_DIR to a folder with room for it."


def _jit(function: Function | None, allocates: bool = False, **options: Any) -> Any:
    # Without numba's runtime a kernel cannot allocate, and passing arrays costs no reference counting.
    return numba.njit(function, nogil=True, error_model="numpy", _nrt=allocates, no_cfunc_wrapper=True, **options)


def inlined(function: Function) -> Any:
    """Compile a piece of a kernel into each of its callers."""
    return compiled(function, forceinline=True)


def compiled(function: Function | None = None, **options: Any) -> Any:
    """Compile a function that only kernels call, without forcing it inline. `options` are as in `cached`."""
    return _jit(function, no_cpython_wrapper=True, pipeline_class=PieceCompiler, **options)


def cached(name: str, **options: Any) -> Callable[[Function], Any]:
    """A decorator for a kernel that Python calls. It is compiled at its first call, and cached on disk.

    `name`, such as "the simulator", tells the user what is being compiled. `options` are numba's, and
    `allocates=True` lets the kernel create arrays.
    """

    def decorate(function: Function) -> Any:
        kernel = _jit(function, **options)
        with suppress(RuntimeError):  # numba found no folder to write in.
            kernel._cache = _Cache(function)
        event.register("numba:compile", _Announcement(kernel, name))
        return kernel

    return decorate


@cache
def _log_once(level: int, text: str) -> None:
    logging.getLogger("npvopt").log(level, text)


class _Announcement(event.Listener):
    """Logs a line when a kernel is compiled rather than read from the cache.

    Python's collector rests meanwhile: the compiler makes millions of objects, and little garbage.
    """

    def __init__(self, kernel: Any, name: str) -> None:
        self._kernel = kernel
        self._name = name
        self._was_collecting = False

    def on_start(self, started: event.Event) -> None:
        if started.data["dispatcher"] is self._kernel:
            self._was_collecting = gc.isenabled()
            gc.disable()
            _log_once(logging.INFO, f"Compiling {self._name}, which can take half a minute. Later runs reuse it.")
            if not isinstance(self._kernel._cache, _Cache):
                _log_once(logging.WARNING, _NOT_KEPT)

    def on_end(self, ended: event.Event) -> None:
        if ended.data["dispatcher"] is self._kernel and self._was_collecting:
            gc.enable()


class _Helper(event.Listener):
    """Starts a task in another process when this one first compiles a kernel that the two can share on disk."""

    def __init__(self, task: Callable[[], object]) -> None:
        self._task = task
        self.process: subprocess.Popen[bytes] | None = None

    def on_start(self, started: event.Event) -> None:
        if self.process is not None or not isinstance(getattr(started.data["dispatcher"], "_cache", None), _Cache):
            return
        # Without a helper, the kernels are compiled here when they are first called.
        with suppress(OSError), tempfile.TemporaryFile() as message:
            pickle.dump(sys.path, message)
            pickle.dump(self._task, message)
            message.seek(0)
            command = [sys.executable, "-c", _HELPER]
            self.process = subprocess.Popen(
                command, stdin=message, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
            )

    def on_end(self, ended: event.Event) -> None:
        """The helper goes on."""


@contextmanager
def compile_beside(task: Callable[[], object]) -> Iterator[None]:
    """If the block has to compile, have another process run `task` meanwhile, and wait for it at the end.

    `task` must pickle, and calls kernels that are needed after the block. numba compiles on one thread only.
    """
    helper = _Helper(task)
    try:
        with event.install_listener("numba:compile", helper):
            yield
        if helper.process is not None:
            # The wait is compiling too, to whoever times that.
            with event.trigger_event("numba:compile", data={"dispatcher": None}):
                while helper.process.poll() is None:
                    time.sleep(0.02)
    finally:
        if helper.process is not None:
            helper.process.kill()
            helper.process.wait()


class _Cache(caching.FunctionCache):
    """numba's cache, made to watch the kernel's whole folder and to survive a disk that cannot be written."""

    def __init__(self, function: Function) -> None:
        super().__init__(function)
        sources = [Path(__file__), Path(inspect.getfile(PieceCompiler))]
        sources += sorted(Path(inspect.getfile(function)).parent.glob("*.py"))
        digest = hashlib.sha256(b"".join([numba.__version__.encode(), *map(Path.read_bytes, sources)])).digest()
        self._cache_file = _CheckedFiles(self.cache_path, self._impl.filename_base, digest)

    def save_overload(self, sig: Any, data: Any) -> None:
        try:
            super().save_overload(sig, data)
        except OSError:
            _log_once(logging.WARNING, _NOT_KEPT)


class _CheckedFiles(caching.IndexDataCacheFile):
    """A kernel's cache files, where one that is damaged counts as missing.

    numba does not flush them, so a crash can leave them empty, cut or zeroed. It also writes the index before the
    code, so a failed or concurrent save can leave the index pointing at other code. Hence the code is stored with its
    key, under a checksum that covers the sources too.
    """

    def _checksum(self, content: bytes) -> bytes:
        return hashlib.sha256(self._source_stamp + content).digest()

    def save(self, key: Any, data: Any) -> None:
        content = serialize.dumps((key, data))
        super().save(key, (self._checksum(content), content))

    def load(self, key: Any) -> Any:
        with suppress(Exception):  # Unpickling a damaged file can raise anything.
            checksum, content = super().load(key)
            if checksum == self._checksum(content):
                stored_key, data = pickle.loads(content)
                return data if stored_key == key else None
        return None

    def _load_index(self) -> dict[Any, str]:
        with suppress(Exception):
            return super()._load_index()
        return {}


def _reversed_bits(typing_context: Any, word: Any) -> Any:
    """A 32-bit integer with its bits in reverse order, by LLVM's own instruction."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.bitreverse(arguments[0])

    return numba.uint32(numba.uint32), generate


reversed_bits: Any = intrinsic(_reversed_bits)
