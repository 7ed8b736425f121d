"""The list of commands, and the way in to them."""

import atexit
import gc
from collections.abc import Sequence

import click

import orograph
from orograph.cli import demo, explore, files, ingest, measure, process, questions, terrains
from orograph.cli.commands import Commands

_GROUPS = {
    "Start": [demo.demo, ingest.ingest, explore.explore],
    "Ask": [questions.query, questions.watersheds, questions.cypher, questions.compare],
    "Write files": [files.export, files.plot, files.mesh, measure.measure],
    "Look after a store": [terrains.list_terrains, terrains.check, terrains.push, terrains.drop],
}


@click.group(
    "orograph",
    cls=Commands,
    groups=_GROUPS,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(
    orograph.__version__, message="orograph %(version)s", help="Show the version."
)
def app() -> None:
    """Turn an elevation model into a checked graph of its landforms."""


def main(arguments: Sequence[str] | None = None) -> None:
    """Run the command line, and exit."""
    if arguments is None:
        process.use_unicode()
        process.spare_addresses()
        process.end_soon_after_interrupt()
    # Importing Numba makes many lasting objects, which the collector would scan over and over.
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)
    app(arguments, prog_name="orograph")
