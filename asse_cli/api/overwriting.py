"""What `export` and `predict` may replace: the file that `--out` names, and tables that asse wrote."""

from collections.abc import Iterable, Mapping
from pathlib import Path

from asse_cli.errors import InputError
from asse_cli.pipeline.ownership import may_write
from asse_cli.store.directory import MANIFEST
from asse_cli.store.manifest import read_manifest
from asse_cli.store.provenance import is_ours
from asse_cli.store.targets import check_out_file


def check_outputs(tables: Mapping[Path, str], named: Path, read: Iterable[str | Path]) -> None:
    """Check each file, with the kind of table that it gets, before any is written. `named` is `--out` itself."""
    inputs = [Path(path) for path in read]
    for file, table in tables.items():
        check_out_file(file, inputs)
        if _belongs_to_a_run(file):
            raise InputError(f"--out would overwrite {file}, where a run keeps its results. Choose another path.")
        if file != named and file.exists() and not is_ours(file, table):
            raise InputError(
                f"--out would overwrite {file}, which asse did not write, or which was edited since. "
                "Move that file away, or choose another --out."
            )


def _belongs_to_a_run(file: Path) -> bool:
    file = file.resolve()
    folders = file.parents[:2]  # models/ and inputs/ are one level down
    manifests = (folder / MANIFEST for folder in folders if str(file.relative_to(folder)) in may_write())
    return any(manifest.is_file() and read_manifest(manifest) for manifest in manifests)
