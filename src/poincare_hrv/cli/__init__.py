"""The ``poincare-hrv`` command: arguments in, one library call, output.

Commands import the library inside their functions, so that ``--help`` answers at once.
"""

import click

from .. import __version__
from .beats import beats
from .check import check
from .compare import compare
from .demo import demo
from .evaluate import evaluate
from .features import features
from .plot import plot
from .predict import predict
from .report import report
from .study import study

__all__ = ["main"]


@click.group(context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
@click.version_option(__version__, prog_name="poincare-hrv")
def main() -> None:
    """Poincaré-plot analysis of RR intervals. A research tool, not a medical device."""


for command in (beats, check, compare, demo, evaluate, features, plot, predict, report, study):
    main.add_command(command)
