"""The `bplab` command. Each subcommand is a module of `bplab._commands`."""

import argparse
import sys
from collections.abc import Sequence
from importlib import import_module

from bplab import __version__
from bplab.errors import BplabError

__all__ = ["main"]

_COMMANDS = ("lab", "init", "doctor", "check", "fit", "reproduce", "links")


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command line, and return its exit status: 2 for bad input, with a message."""
    parser = argparse.ArgumentParser(prog="bplab", description="The bplab course and its tools.")
    parser.add_argument("--version", action="version", version=f"bplab {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name in _COMMANDS:
        module = import_module(f"bplab._commands.{name}")
        about = str(module.__doc__)
        command = commands.add_parser(
            name, help=about.splitlines()[0], description=about, allow_abbrev=False
        )
        module.configure(command)
        command.set_defaults(run=module.run)
    options, unknown = parser.parse_known_args(arguments)
    if unknown and not hasattr(options, "passed_on"):
        parser.error(f"unrecognized arguments: {' '.join(unknown)}")
    options.passed_on = unknown
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # a Windows code page lacks the Greek letters
            stream.reconfigure(errors="backslashreplace")
    try:
        return int(options.run(options))
    except (BplabError, OSError) as error:
        print(f"bplab {options.command}: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print(f"bplab {options.command}: interrupted.", file=sys.stderr)
        return 130
