"""The command line in a process that sends itself a signal at a chosen point, however fast the machine is.

Usage: python signalled.py SIGNAL DOTTED.FUNCTION CALL ARGUMENT...

The signal comes just before that call of the function, counted from 1.
"""

import itertools
import pkgutil
import signal
import sys

from blank import Figure, save_blank

from placement.cli import main


def signal_before(name, function, call):
    path, _, attribute = function.rpartition(".")
    owner = pkgutil.resolve_name(path)
    original, calls = getattr(owner, attribute), itertools.count(1)

    def counted(*arguments, **options):
        if next(calls) == call:
            signal.raise_signal(signal.Signals[name])
        return original(*arguments, **options)

    setattr(owner, attribute, counted)


if __name__ == "__main__":
    name, function, call, *arguments = sys.argv[1:]
    signal_before(name, function, int(call))
    sys.argv = ["placement", *arguments]
    Figure.savefig = save_blank
    main()
