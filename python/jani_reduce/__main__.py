"""The `jani-reduce` command."""

import signal
import sys

from . import _native


def main() -> None:
    # The command has a handler of its own, which also removes its temporary files.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    sys.exit(_native.main(["jani-reduce", *sys.argv[1:]]))


if __name__ == "__main__":
    main()
