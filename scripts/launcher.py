"""Where both programs of the bundle start."""

import os
import sys

# The bundle has no Python to start its child processes with, so it starts itself.
_CHILDREN = {
    "--laz-decoder": "treespecies_app.formats.laz_decoder",
    "--warm-up": "treespecies_app.workflow.warm_up",
}

if __name__ == "__main__":
    if sys.argv[1:2] and sys.argv[1] in _CHILDREN:
        import runpy

        if sys.argv[1] == "--warm-up":
            from treespecies_app.desktop.environment import settle_environment

            settle_environment()
        runpy.run_module(_CHILDREN[sys.argv.pop(1)], run_name="__main__")
    else:
        from treespecies_app.cli.main import program

        # A windowed program on Windows has no standard streams.
        if sys.stderr is None:
            sys.stdout = sys.stderr = open(os.devnull, "w", encoding="utf-8")  # noqa: PTH123, SIM115
        sys.exit(program())
