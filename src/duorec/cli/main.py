"""The entry point of the command. The module that does a command's work loads only once the options are accepted."""

import difflib
import os
import sys
from collections.abc import Sequence
from importlib import import_module
from typing import NoReturn

from ..runtime import process
from ..workflow.launcher import snakemake_command
from .parser import CommandLine


def main(arguments: Sequence[str]) -> int:
    """Run a command, and return its exit status."""
    if list(arguments[:1]) == ["run"] and not {"-h", "--help"}.intersection(arguments):
        return process.guarded(lambda: os.execv(sys.executable, snakemake_command(list(arguments[1:]))))
    command_line = CommandLine()
    options, unknown = command_line.parser.parse_known_args(arguments)
    if unknown:
        command = command_line.commands[options.command]
        meant = unknown[0].partition("=")[0].replace("_", "-")
        close = difflib.get_close_matches(meant, command._option_string_actions, n=1)
        hint = f" Did you mean '{close[0]}'?" if close else ""
        command.exit(2, f"duorec: error: Unknown option '{unknown[0]}'.{hint}\n")
    module = import_module(f".{options.module}", __package__)
    work = getattr(module, options.command.replace("-", "_"))
    return process.guarded(lambda: work(options), quiet=options.quiet)


def script() -> NoReturn:
    process.tune_interpreter()
    process.silence_libraries()
    process.leave(main(sys.argv[1:]))
