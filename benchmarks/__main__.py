"""Print the table of docs/performance.md: `python -m benchmarks [SUBJECT]...`."""

import sys
from importlib import import_module

from benchmarks.harness import Row

SUBJECTS = ("network", "drainage", "bilinear", "tin", "exports", "ingest", "scale", "start")


def line(row: Row) -> str:
    ratio = row.ours / row.theirs
    target = "" if row.target is None else f"{row.target:.2f}" + " (missed)" * (ratio > row.target)
    ours, theirs = (f"{value:,.3g} {row.unit}" for value in (row.ours, row.theirs))
    return f"| {row.work} | {ours} | {row.against} | {theirs} | {ratio:.2f} | {target} |"


def main(subjects: list[str]) -> None:
    if unknown := set(subjects) - set(SUBJECTS):
        sys.exit(f"There is no benchmark {unknown.pop()!r}. Choose from {', '.join(SUBJECTS)}.")
    print("| Work | Orograph | Against | That | Ratio | Target |\n" + "| --- " * 6 + "|")
    for subject in subjects or SUBJECTS:
        for row in import_module(f"benchmarks.{subject}").measure():
            print(line(row), flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
