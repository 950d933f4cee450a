"""``python -m gtfactor [FILE]``: fit a panel, and print its summary and a forecast."""

import os
import sys
from collections.abc import Sequence

from gtfactor.command.flags import make_parser, spell_out
from gtfactor.command.messages import with_flags
from gtfactor.command.run import run
from gtfactor.exceptions import SkippedDataWarning, collect_warnings


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command and return its exit status."""
    parser = make_parser()
    arguments = parser.parse_args(spell_out(sys.argv[1:] if argv is None else argv))
    try:
        with collect_warnings() as notices:
            report = run(arguments)
    except (ValueError, KeyError, TypeError, OSError, ImportError, MemoryError) as error:
        # What the reader left out may be the cause, as when -99.99 has become a gap.
        for category, message in notices:
            if category is SkippedDataWarning:
                print("gtfactor: warning:", with_flags(message, parser), file=sys.stderr)
        # A KeyError would print its message in quotes.
        message = str(error.args[0] if isinstance(error, KeyError) else error)
        print("gtfactor: error:", with_flags(message, parser), file=sys.stderr)
        return 1
    for _, message in notices:
        print("gtfactor: warning:", with_flags(message, parser), file=sys.stderr)
    encoding = sys.stdout.encoding or "utf-8"
    try:
        print(report.encode(encoding, errors="replace").decode(encoding), flush=True)
    except BrokenPipeError:
        # A reader such as head has seen enough; keep Python from flushing again at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    return 0


if __name__ == "__main__":
    sys.exit(main())
