"""The user's files, read once for all the runs of a batch, so that saving one midway changes none of them."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from asse_cli.config.schema import Config
from asse_cli.errors import InputError
from asse_cli.grid.data import DataTable
from asse_cli.grid.network import Network
from asse_cli.pipeline.fingerprints import HISTORY_PARTS, stage_parts
from asse_cli.pipeline.sources import changed, gone, named_files, source_digests
from asse_cli.pipeline.stages import data_part
from asse_cli.series.equipment import read_data
from asse_cli.study.sampling import sample_counts
from asse_cli.study.study import Study, build_study, read_network
from asse_cli.uncertainty.history import History, read_history


class Originals:
    def __init__(self) -> None:
        self.digests: dict[str, str] = {}
        self._cases: dict[str, Network] = {}
        self._data: dict[tuple[str, str], DataTable] = {}
        self._histories: dict[Sequence[str], History | None] = {}

    def sources(self, config: Config) -> dict[str, str]:
        """The digests of the config's files, as they were when each was first seen."""
        if named_files(config).keys() - self.digests.keys():
            self.digests = source_digests(config, {}) | self.digests
        return {path: self.digests[path] for path in named_files(config)}

    def study(self, config: Config) -> Study:
        """This reads no file for a config that it has seen."""
        parts = stage_parts(config, self.sources(config))["sample"]
        case, history = config.network.case, tuple(parts[name] for name in HISTORY_PARTS)
        if case not in self._cases:
            self._cases[case] = read_network(case)
        data = []
        for matrix, spec in config.tables.items():
            if (table := (matrix, parts[data_part(matrix)])) not in self._data:
                self._data[table] = read_data(matrix, spec)
            data.append(self._data[table])
        if history not in self._histories:
            self._histories[history] = self._sharing_values(read_history(config))
        return build_study(config, self._cases[case], data, self._histories[history])

    def checked_study(self, config: Config) -> Study:
        """With the mistakes raised now that would otherwise show only in a stage."""
        study = self.study(config)
        sample_counts(study)
        study.check_backend()
        return study

    def require_unchanged(self) -> None:
        for path in (*gone(self.digests), *changed(self.digests)):
            raise InputError(f"{path} changed while it was being read. Run the same command again.")

    def _sharing_values(self, history: History | None) -> History | None:
        """Runs that differ in a plant's rating, say, need only one copy of a long series between them."""
        last = next(reversed(self._histories.values()), None)
        if history is None or last is None or not np.array_equal(history.values, last.values):
            return history
        return replace(history, values=last.values)
