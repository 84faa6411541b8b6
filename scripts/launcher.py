"""Where both programs of the bundle start."""

import os
import sys

if __name__ == "__main__":
    # The bundle has no Python to start this child process with, so it starts itself.
    if sys.argv[1:2] == ["--warm-up"]:
        import runpy

        from treespecies_app.desktop.environment import settle_environment

        settle_environment()
        del sys.argv[1]
        runpy.run_module("treespecies_app.workflow.warm_up", run_name="__main__")
    else:
        from treespecies_app.cli.main import program

        # A windowed program on Windows has no standard streams.
        if sys.stderr is None:
            sys.stdout = sys.stderr = open(os.devnull, "w", encoding="utf-8")  # noqa: PTH123, SIM115
        sys.exit(program())
