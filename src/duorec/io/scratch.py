"""Temporary files. If their folder is full, the message names that folder, and neither an input nor the results."""

import pickle
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import IO, Any

from ..errors import DuorecError


@contextmanager
def writing_temporary_files() -> Iterator[None]:
    """Turn a failure to write into a message that names the temporary folder."""
    try:
        yield
    except OSError as error:
        raise DuorecError(
            f"Cannot write to the temporary folder {tempfile.tempdir or ''}: {error.strerror or error}."
            " Make room there, or set the environment variable TMPDIR to another folder."
        ) from None


class ScratchFile:
    """A temporary file that is written to the end, and then read. It is deleted when its `with` block ends."""

    def __init__(self, most_bytes_in_memory: int = 1 << 20) -> None:
        self.stream: IO[bytes] = tempfile.SpooledTemporaryFile(most_bytes_in_memory)  # noqa: SIM115

    def write(self, data: bytes) -> int:
        """Add the bytes, and return the place where they start."""
        with writing_temporary_files():
            start = self.stream.tell()
            self.stream.write(data)
            self.stream.flush()
        return start

    def put(self, value: object) -> int:
        """Add any value, and return the place from which `get` reads it."""
        return self.write(pickle.dumps(value))

    def get(self, place: int) -> Any:
        self.stream.seek(place)
        return pickle.load(self.stream)

    def __enter__(self) -> "ScratchFile":
        return self

    def __exit__(self, *_: object) -> None:
        with suppress(OSError):  # Closing would try once more to write what did not fit.
            self.stream.close()
