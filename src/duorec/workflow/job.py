"""The command line of a job of the workflow: a step, the files that it reads and writes, and the run's settings."""

import argparse
import json
from collections.abc import Sequence
from pathlib import Path

from ..runtime import process
from .plan import Plan
from .steps import STEPS


def run_job(arguments: Sequence[str]) -> int:
    """Run the step, and return the exit status."""
    options = vars(_parser().parse_args(arguments))
    step = options.pop("step")
    settings = json.loads(options.pop("settings"))
    log_file = options.pop("log")
    errors_to_log = options.pop("errors_only_to_log")
    return process.guarded(lambda: step(Plan(settings), **options), log_file, errors_to_log=errors_to_log)


def _parser() -> argparse.ArgumentParser:
    """Each parameter of a step becomes an option of its command."""
    parser = argparse.ArgumentParser(description="Run one job of the duorec workflow.")
    parser.add_argument("--errors-only-to-log", action="store_true", help="Keep a failure's message off standard error")
    commands = parser.add_subparsers(required=True)
    for step in STEPS:
        command = commands.add_parser(step.__name__)
        command.set_defaults(step=step)
        command.add_argument("--settings", required=True, help="The settings that differ from the defaults, as JSON")
        command.add_argument("--log", type=Path, required=True)
        for name, kind in step.__annotations__.items():
            option = f"--{name.replace('_', '-')}"
            if kind == list[Path]:
                command.add_argument(option, type=Path, nargs="*", required=True)
            elif name not in ("plan", "return"):
                command.add_argument(option, type=kind, required=True)
    return parser
