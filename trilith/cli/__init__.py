"""The command line. Command modules import nothing heavy until they run, so that ``--help`` stays quick."""

import atexit
import gc
import sys

# New objects between searches for cycles. Python's 700 has it search the libraries again and again as they load.
_OBJECTS_A_COLLECTION = 50_000


def main() -> None:
    gc.set_threshold(_OBJECTS_A_COLLECTION)
    # A last search, as the process ends, would free nothing that the system does not.
    atexit.register(gc.freeze)

    from trilith.cli.app import run_app
    from trilith.cli.memory import memory_limit, supervised

    if limit := memory_limit():
        sys.exit(supervised(lambda: run_app(sys.argv[1:]), limit))
    sys.exit(run_app(sys.argv[1:]))
