"""Room for libraries that walk trees by recursion."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def deep_recursion() -> Iterator[None]:
    """From Python 3.11 on, calls between Python functions use no C stack, so a high limit is safe."""
    limit = sys.getrecursionlimit()
    sys.setrecursionlimit(max(limit, 5_000_000))
    try:
        yield
    finally:
        sys.setrecursionlimit(limit)
