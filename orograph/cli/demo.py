"""`orograph demo`."""

from itertools import count
from pathlib import Path

from orograph.cli.options import (
    StoreFlag,
)
from orograph.cli.printing import note, print_rows
from orograph.errors import StoreError
from orograph.store import DEFAULT_STORE, ask, open_store

NAME = "demo"

_QUESTIONS: tuple[tuple[str, str, dict[str, int]], ...] = (
    ("What the graph holds", "summary", {}),
    ("The most prominent peaks", "peaks", {"limit": 5}),
    ("The streams, by order", "horton", {}),
)


def demo(store: StoreFlag = DEFAULT_STORE) -> None:
    """Ingest a real sample, answer a few questions and draw it."""
    from orograph.sample import SAMPLE_SOURCE

    with open_store(store) as opened:
        if any(row["name"] == NAME and row["source"] != SAMPLE_SOURCE for row in opened.list()):
            raise StoreError(
                f"{opened.location} holds a terrain of your own named {NAME!r}. "
                "Give the demo another --store."
            )
        note("Ingesting the Jacksboro fault, Tennessee: 344 x 403 cells of 3 arc-seconds.")
        opened.ingest(SAMPLE_SOURCE, NAME, replace=True, min_persistence=10, min_area=1e6)
        where = f" -t {NAME}" + (f" --store {opened.location}" if store != DEFAULT_STORE else "")
        print(f"\nThe checks (orograph check{where})\n")
        print_rows(opened.check(NAME))
        for title, name, parameters in _QUESTIONS:
            flags = "".join(f" -p {key}={value}" for key, value in parameters.items())
            print(f"\n{title} (orograph query {name}{flags}{where})\n")
            print_rows(ask(opened, name, NAME, parameters))
        names = (Path(f"orograph-demo{f'-{n}' * (n > 1)}.png") for n in count(1))
        picture = next(path for path in names if not path.exists())
        opened.plot(picture, NAME)
    print(f"\nThe surface network is drawn in {picture}. For your own land: orograph ingest FILE")
    print(f"To see it on a live map: orograph explore{where}")
