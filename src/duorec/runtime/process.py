"""What every duorec process does around its work: it logs, and it ends a failure with one message and no traceback."""

import gc
import logging
import os
import signal
import sys
import warnings
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import NoReturn

from ..errors import DuorecError, shortened

log = logging.getLogger("duorec")
_ERROR_PREFIX = "duorec: error: "
# A shell reports a process that a signal has ended with this number plus that of the signal.
_ENDED_BY_SIGNAL = 128


class _Formatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        message = shortened(record.getMessage())
        return message if record.levelno < logging.WARNING else f"duorec: {record.levelname.lower()}: {message}"


def tune_interpreter() -> None:
    """Shorten the start-up. Nothing here gains from threads in BLAS, and hardly any garbage has cycles."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.set_threshold(2_000_000)


def silence_libraries() -> None:
    """The libraries' own warnings name no family, and users can do nothing about them. PYTHONWARNINGS shows them."""
    if not sys.warnoptions:
        warnings.simplefilter("ignore")


def guarded(
    work: Callable[[], object], log_file: Path | None = None, quiet: bool = False, errors_to_log: bool = False
) -> int:
    """Do the work with its messages going to standard error and to any `log_file`, and return the exit status.

    With `errors_to_log`, the message of a failure goes to the log alone, from where the workflow shows it at its end.
    """
    handlers = _handlers(log_file, quiet, errors_to_log)
    logging.raiseExceptions = False  # A log that cannot be written must not bury the message about the full disk.
    log.setLevel(logging.INFO)
    for handler in handlers:
        handler.setFormatter(_Formatter())
        log.addHandler(handler)
    # A scheduler's request to stop is treated like Ctrl-C, so that unfinished files are removed.
    previous_handler = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        work()
        sys.stdout.flush()
    except BrokenPipeError:  # The reader of standard output, such as `head`, has had enough.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return _ENDED_BY_SIGNAL + signal.SIGPIPE
    except (DuorecError, OSError) as error:
        log.error("%s", error)
        return 1
    except MemoryError:
        log.error("The run is out of memory. Try fewer cores, or a machine with more memory.")
        return 1
    except KeyboardInterrupt:
        log.error("Interrupted. Earlier results are kept.")
        return _ENDED_BY_SIGNAL + signal.SIGINT
    finally:
        signal.signal(signal.SIGTERM, previous_handler)
        for handler in handlers:
            log.removeHandler(handler)
            with suppress(OSError):
                handler.close()
    return 0


def leave(status: int) -> NoReturn:
    """Exit without tearing down numba and pandas, which takes a tenth of a short run. All files are closed by now."""
    for stream in (sys.stdout, sys.stderr):
        with suppress(OSError):
            stream.flush()
    os._exit(status)


def errors_since(moment: float, logs: Path) -> list[str]:
    """The distinct messages of the jobs that have failed since a moment, from their logs in a folder."""
    recent = (path for path in sorted(logs.glob("*.log")) if path.stat().st_mtime >= moment)
    return list(dict.fromkeys(filter(None, map(_error_in, recent))))


def _handlers(log_file: Path | None, quiet: bool, errors_to_log: bool) -> list[logging.Handler]:
    terminal = logging.StreamHandler()
    terminal.setLevel(logging.WARNING if quiet else logging.INFO)
    if log_file is None:
        return [terminal]
    if errors_to_log:
        # The file is written first, so an error that a full disk has kept out of the file is still shown.
        terminal.addFilter(lambda record: record.levelno < logging.ERROR or not _error_in(log_file))
    return [logging.FileHandler(log_file, "w", encoding="utf-8", errors="backslashreplace", delay=True), terminal]


def _error_in(log_file: Path) -> str:
    """The log from its first error on, or nothing."""
    try:
        text = log_file.read_text(errors="replace")
    except OSError:
        return ""
    _, prefix, message = text.partition(_ERROR_PREFIX)
    return (prefix + message).rstrip()
