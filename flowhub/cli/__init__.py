"""The `flowhub` command. This imports nothing before it can catch Ctrl-C."""

import sys

INTERRUPTED = 130  # the exit code


def main() -> None:
    try:
        from flowhub.cli import terminal
        from flowhub.cli.commands import app

        with terminal.in_charge():
            app(prog_name="flowhub")
    except KeyboardInterrupt:
        sys.exit(INTERRUPTED)
