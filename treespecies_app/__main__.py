import sys

from treespecies_app.cli.main import program

sys.exit(program())
