"""What every measurement is given: the public files, a scratch folder, and studies to run."""

import argparse
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

import yaml

from asse_cli.api.opening import opened
from asse_cli.config.load import load_config
from asse_cli.pipeline.stages import up_to
from asse_cli.study.study import Study, read_study
from asse_cli.workers import Progress, no_progress
from benchmarks.tables import Tables

ROOT = Path(__file__).resolve().parents[1]
ERA5 = "weather/era5_2012_12sites.csv"
QUICK = {"samples": {"train": 60, "validation": 100}, "evaluate": {"samples": 1024}}
NO_FIT = {"methods": []}
FEW_EVALUATIONS = {"samples": 1024}  # for errors on the validation samples, which do not depend on the evaluations

Size = TypeVar("Size")


class Skipped(Exception):
    """Something that a measurement needs is absent."""


@dataclass(frozen=True)
class Bench:
    public: Path
    scratch: Path
    quick: bool
    baseline: Path | None = None

    def size(self, full: Size, quick: Size) -> Size:
        return quick if self.quick else full

    def public_file(self, name: str) -> Path:
        if not (self.public / name).is_file():
            raise Skipped(f"the folder of public files (`--public`) has no {name}")
        return self.public / name

    def release(self) -> Path:
        if self.baseline is None:
            raise Skipped("comparing with release 021e491 needs a checkout of it (`--baseline`)")
        return self.baseline

    def new_folder(self) -> Path:
        return Path(tempfile.mkdtemp(dir=self.scratch))

    def config(self, base: str | Path | None, **sections: Any) -> Path:
        """A config that lays `sections` over a file, or over one of the project's such as "configs/case2".

        In quick mode, a study that fits anything gets tiny sizes.
        """
        parent = {} if base is None else {"extends": str((ROOT / base).with_suffix(".yaml"))}
        path = self.new_folder() / "study.yaml"
        cut_down = self.size({}, QUICK if sections.get("fit") != NO_FIT else {})
        path.write_text(yaml.safe_dump(parent | sections | cut_down, sort_keys=False))
        return path

    def run(
        self, config: Path, run_dir: Path | None = None, last: str = "evaluate", progress: Progress = no_progress
    ) -> Tables:
        """Run the stages up to `last` in this process, with no audit. Runs in one `run_dir` share their solves."""
        folder = run_dir or self.new_folder()
        with opened(config, folder, ["solver.audit=0"], progress, up_to(last)) as current:
            current.bring_up_to_date(last)
        return Tables(folder)


def study_of(config: Path) -> Study:
    return read_study(load_config(config).config)


def add_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--quick", action="store_true", help="try the code at tiny sizes, and write no page")
    parser.add_argument("--baseline", type=Path, metavar="DIR", help="a checkout of release 021e491, to compare with")
    parser.add_argument(
        "--public",
        type=Path,
        default=ROOT.parent / "shared",
        help=f"a folder with {ERA5} (default: %(default)s)",
    )


@contextmanager
def new_bench(options: argparse.Namespace) -> Iterator[Bench]:
    with tempfile.TemporaryDirectory(prefix="asse-bench-") as scratch:
        baseline = options.baseline and options.baseline.resolve()
        yield Bench(options.public.resolve(), Path(scratch), options.quick, baseline)
