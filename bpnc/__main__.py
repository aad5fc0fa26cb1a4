"""The `bpnc` program."""

from __future__ import annotations

import gc
import os
import sys


def main() -> None:
    # Start-up is a large part of most runs. Imports make no garbage, and nothing needs tearing down at exit.
    gc.disable()
    status = 130
    try:
        from bpnc.cli.main import run

        status = run(sys.argv[1:])
    except KeyboardInterrupt:
        pass
    if "distributed" in sys.modules or sys.gettrace() or sys.getprofile():
        sys.exit(status)
    os._exit(status)


if __name__ == "__main__":
    main()
