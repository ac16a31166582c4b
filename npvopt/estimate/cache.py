"""A cache that is bounded in bytes."""

import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable
from typing import Any

# What a key and the objects around an array take, roughly.
_OVERHEAD = 2048


class Cache:
    """Values have an `nbytes`. The least recently used go first."""

    def __init__(self, most_bytes: int) -> None:
        self._room = most_bytes
        self._values: OrderedDict[Hashable, Any] = OrderedDict()
        self._lock = threading.Lock()
        self._making = [threading.Lock() for _ in range(64)]

    def get(self, key: Hashable) -> Any:
        with self._lock:
            if (value := self._values.get(key)) is not None:
                self._values.move_to_end(key)
            return value

    def put(self, key: Hashable, value: Any) -> None:
        with self._lock:
            if self._values.setdefault(key, value) is value:
                self._room -= value.nbytes + _OVERHEAD
            while self._room < 0 and self._values:
                self._room += self._values.popitem(last=False)[1].nbytes + _OVERHEAD

    def fetch(self, key: Hashable, make: Callable[[], Any]) -> Any:
        """A thread waits for a value that another is making."""
        if (value := self.get(key)) is None:
            with self._making[hash(key) % len(self._making)]:
                if (value := self.get(key)) is None:
                    self.put(key, value := make())
        return value
