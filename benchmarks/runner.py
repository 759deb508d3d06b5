"""Measure speed, memory and accuracy, say which targets are missed, and write docs/benchmarks.md."""

import argparse
import multiprocessing
import sys
import time
import traceback
from importlib import import_module
from types import ModuleType

from benchmarks import markdown
from benchmarks.bench import ROOT, Bench, Skipped, add_options, new_bench
from benchmarks.machine import machine, occasion
from benchmarks.page import tables, write_section

# Each is a module of `topics`: its `measure(bench)` yields the figures, and its docstring says how they are measured.
TOPICS = (
    "solver",
    "pipeline",
    "accuracy",
    "grids",
    "flow",
    "schedules",
    "forecasts",
    "formats",
    "intervals",
    "tails",
    "reliability",
    "contingencies",
    "markets",
    "compare",
    "outputs",
    "functions",
    "fitting",
    "series",
    "cluster",
    "scale",
)
PAGE = ROOT / "docs" / "benchmarks.md"
FAILED, MISSED = 1, 2  # how a topic's process exits


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("topics", nargs="*", metavar="TOPIC", help=f"of {', '.join(TOPICS)} (default: all)")
    add_options(parser)
    options = parser.parse_args()
    if unknown := [name for name in options.topics if name not in TOPICS]:
        parser.error(f"there is no topic {unknown[0]}. The topics are {', '.join(TOPICS)}")
    if options.quick:
        print("At these tiny sizes the figures, and whether they are met, mean nothing.", flush=True)
    exits = {}
    for name in options.topics or TOPICS:
        with new_bench(options) as bench:
            # A process a topic: none inherits another's memory, and one that crashes does not stop the rest.
            process = multiprocessing.get_context("spawn").Process(target=_run_topic, args=(name, bench))
            process.start()
            process.join()
        exits[name] = process.exitcode
    if missed := [name for name, code in exits.items() if code == MISSED]:
        print(f"These topics missed a target: {', '.join(missed)}", file=sys.stderr)
    if failed := [name for name, code in exits.items() if code not in (0, MISSED)]:
        print(f"These topics did not finish: {', '.join(failed)}", file=sys.stderr)
    return bool(failed)


def _run_topic(name: str, bench: Bench) -> None:
    print(f"\n{name}", flush=True)
    section, code = measure_topic(import_module(f"benchmarks.topics.{name}"), bench)
    if not bench.quick:
        write_section(PAGE, section, machine(), [topic.capitalize() for topic in TOPICS])
    sys.exit(code)


def measure_topic(topic: ModuleType, bench: Bench) -> tuple[str, int]:
    """The topic's section of the page, with the figures that it got to, and 0, `FAILED` or `MISSED`."""
    started, rows, note, code = time.perf_counter(), [], "", 0
    try:
        for row in topic.measure(bench):
            rows.append(row)
            code = MISSED if row.is_missed else code
            print(f"  {'MISSED' if row.is_missed else '':6}  {row}", flush=True)
    except Skipped as reason:
        note = f"**{'The rest was skipped' if rows else 'Skipped'}:** {reason}."
    except Exception as error:
        traceback.print_exc()
        note, code = f"**Not finished:** the measurement stopped with {type(error).__name__}.", FAILED
    seconds = time.perf_counter() - started
    print(f"  {note or 'done'} ({seconds:.0f} s)", flush=True)
    title = topic.__name__.rpartition(".")[2].capitalize()
    return markdown.page(f"## {title}", *tables(rows), note, topic.__doc__, occasion(seconds)), code
