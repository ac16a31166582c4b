"""A cache that is bounded in bytes, for several threads."""

import threading
from collections.abc import Callable, Hashable
from contextlib import suppress
from typing import Any

from cachetools import LRUCache

# What a key and the objects around an array take, roughly.
_OVERHEAD = 2048


class Cache:
    """Values have an `nbytes`. The least recently used go first."""

    def __init__(self, most_bytes: int) -> None:
        self._values: LRUCache[Hashable, Any] = LRUCache(most_bytes, lambda value: value.nbytes + _OVERHEAD)
        self._lock = threading.Lock()
        self._making = [threading.Lock() for _ in range(64)]

    def get(self, key: Hashable) -> Any:
        with self._lock:
            return self._values.get(key)

    def put(self, key: Hashable, value: Any) -> None:
        with self._lock, suppress(ValueError):  # A value larger than the whole cache is not kept.
            self._values[key] = value

    def fetch(self, key: Hashable, make: Callable[[], Any]) -> Any:
        """A thread waits for a value that another is making."""
        if (value := self.get(key)) is None:
            with self._making[hash(key) % len(self._making)]:
                if (value := self.get(key)) is None:
                    self.put(key, value := make())
        return value
