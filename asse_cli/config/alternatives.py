"""A config's `alternatives`, each merged over the study into a config of its own."""

import copy
import math
import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase
from typing import Any, Self

from asse_cli.config.document import Document, to_yaml
from asse_cli.config.layers import ConfigSource, merge, merge_layers
from asse_cli.config.load import LoadedConfig, located, settled, validated
from asse_cli.config.precision import PrecisionSpec
from asse_cli.errors import Key, Mistake

MOST_ALTERNATIVES = 1000
SHARED_KEYS = ("seed", "samples", "history", "precision", "evaluate", "alternatives", "extends")
UNSAFE_IN_A_FOLDER = re.compile(r'[\x00-\x1f/\\:*?"<>|]|^[. ]|[. ]$')
DEVICE = re.compile(r"^(con|prn|aux|nul|com\d|lpt\d)(?=\.|$)", re.IGNORECASE)  # no folder on Windows
LONGEST_NAME = 60


@dataclass(frozen=True)
class Alternative:
    name: str
    annual_cost: float
    changes: str  # as YAML
    document: Document

    @property
    def folder(self) -> str:
        return DEVICE.sub(r"\1_", UNSAFE_IN_A_FOLDER.sub("_", self.name))

    @property
    def inputs(self) -> dict[str, Any]:
        inputs = self.document.data.get("inputs")
        return inputs if isinstance(inputs, dict) else {}

    def loaded(self) -> tuple[LoadedConfig, PrecisionSpec | None]:
        """The config of its own run, and apart from that the `precision`, which is for the differences.

        By default its run fits no surrogate, since no difference rests on one, and PYPOWER audits one sample.
        """
        data = dict(self.document.data)
        samples, fit, solver = (data.get(section, {}) for section in ("samples", "fit", "solver"))
        if isinstance(samples, dict) and isinstance(fit, dict) and isinstance(solver, dict):
            data["samples"], data["solver"] = samples | {"by_name": True}, {"audit": 1} | solver
            data["fit"] = fit if samples.get("train") else {"methods": []} | fit
        loaded = validated(replace(self.document, data=data))
        return replace(loaded, config=loaded.config.model_copy(update={"precision": None})), loaded.config.precision

    def with_absent(self, others: Mapping[str, Any]) -> Self:
        """With those of these inputs that it lacks, as absent ones, and all in their order."""
        lacking = {name: _as_absent(spec) for name, spec in others.items() if name not in self.inputs}
        inputs = {name: (lacking | self.inputs)[name] for name in (*others, *self.inputs)}
        return replace(self, document=replace(self.document, data=self.document.data | {"inputs": inputs}))


def read_alternatives(source: ConfigSource, overrides: Sequence[str]) -> list[Alternative]:
    """The study itself need not be complete. An input that one lacks stays as absent where others' draws need it."""
    document = merge_layers(source, overrides)
    given = document.data.pop("alternatives", None)
    if mistakes := list(_mistakes(given)):
        raise located(mistakes, document)
    found = [_merged(document, name, changes or {}) for name, changes in given.items()]
    if len({each.folder.casefold() for each in found}) < len(found):
        raise located([Mistake(("alternatives",), "two names would be the same folder. Rename one")], document)
    every = _every_input(found)
    return [each.with_absent(every) if _needs_all(each, every) else each for each in found]


def on_the_same_steps(alternatives: Sequence[Alternative]) -> list[Alternative]:
    """Each with every series of the others, as absent inputs, so that all are aligned alike."""
    series: dict[str, Any] = {}
    renamed: list[dict[str, str]] = []
    for each in alternatives:
        renamed.append({})
        for name, spec in each.inputs.items():
            if isinstance(spec, dict) and spec.get("series"):
                same = (known for known, its in series.items() if its["series"] == spec["series"])
                known = next(same, f"{name} of {each.name}" if name in series else name)
                series.setdefault(known, spec)
                renamed[-1].setdefault(known, name)
    return [
        each.with_absent({own.get(name, _free(name, each.inputs)): spec for name, spec in series.items()})
        for each, own in zip(alternatives, renamed, strict=True)
    ]


def _mistakes(given: Any) -> Iterator[Mistake]:
    if not isinstance(given, dict) or not 2 <= len(given) <= MOST_ALTERNATIVES:
        example = "`alternatives: {today: {}, twin: {network: {edit: [{add: branch, like: 7}]}}}`"
        yield Mistake(("alternatives",), f"a comparison needs from 2 to {MOST_ALTERNATIVES:,}, as in {example}")
        return
    for name, changes in given.items():
        key = ("alternatives", name)
        if not 0 < len(str(name).strip()) <= LONGEST_NAME:
            yield Mistake(key, f"give it a name of 1 to {LONGEST_NAME} characters")
        if not isinstance(changes, dict | None):
            yield Mistake(key, "expected the keys that differ from the study's, or {} for none")
            continue
        for shared in sorted((changes or {}).keys() & SHARED_KEYS):
            yield Mistake((*key, shared), "all alternatives share this, as they do their draws. Set it in the study")
        cost = (changes or {}).get("annual_cost") or 0
        if type(cost) not in (int, float) or not math.isfinite(cost):
            yield Mistake((*key, "annual_cost"), f"expected $ a year as a number, such as 4.0e6, not {cost!r:.40}")


def _merged(study: Document, name: Any, changes: dict[str, Any]) -> Alternative:
    """Its edits follow the study's own."""
    data, changes = copy.deepcopy(study.data), copy.deepcopy(changes)
    annual_cost, earlier = changes.pop("annual_cost", None) or 0, 0
    as_given = to_yaml(changes).strip() if changes else ""
    match data, changes:
        case {"network": {"edit": list(edits)}}, {"network": {"edit": list(more)} as network}:
            network["edit"], earlier = edits + more, len(edits)

    def moved(key: Key) -> Key:
        is_edit = key[:2] == ("network", "edit") and len(key) > 2 and isinstance(key[2], int)
        return ("network", "edit", earlier + int(key[2]), *key[3:]) if is_edit else key

    own = {moved(key[2:]): at for key, at in study.origins.items() if key[:2] == ("alternatives", name) and key[2:]}
    # What `--set` gives whole has no origins within it.
    own |= {key: study.origin(("alternatives", name, *key)) for key in _texts(changes) if key not in own}
    return Alternative(
        str(name), float(annual_cost), as_given, settled(Document(merge(data, changes), study.origins | own))
    )


def _texts(value: Any, key: Key = ()) -> Iterator[Key]:
    if isinstance(value, dict):
        for name, item in value.items():
            yield from _texts(item, (*key, name))
    elif isinstance(value, str):
        yield key


def _every_input(alternatives: Sequence[Alternative]) -> dict[str, Any]:
    """Each as the first to have it gives it, but for outages."""
    every: dict[str, Any] = {}
    for name, spec in (item for each in alternatives for item in each.inputs.items()):
        if isinstance(spec, dict) and str(spec.get("kind")).lower() != "outage":
            every.setdefault(name, spec)
    return every


def _needs_all(alternative: Alternative, every: Mapping[str, Any]) -> bool:
    """Whether it would be no study without the inputs that it lacks, or a copula joins those to its own."""
    data, own = alternative.document.data, alternative.inputs
    history, groups = data.get("history"), data.get("dependence")
    mode = str(history.get("mode")).lower() if isinstance(history, dict) else ""
    lacking = [(name, spec) for name, spec in every.items() if name not in own]
    has_series = any(isinstance(spec, dict) and spec.get("series") for spec in own.values())
    named = [group.get("inputs") for group in (groups if isinstance(groups, list) else []) if isinstance(group, dict)]
    patterns = [str(pattern) for each in named for pattern in (each if isinstance(each, list) else [each])]
    return not own or any(
        (spec.get("series") and (mode == "fit" or (mode == "all" and not has_series)))
        or any(fnmatchcase(name, pattern) or pattern.startswith(f"{name}_") for pattern in patterns)
        for name, spec in lacking
    )


def _as_absent(spec: dict[str, Any]) -> dict[str, Any]:
    """A plant's place is left open, so that moving it in one alternative outdates no other."""
    is_one_plant = "bus" in spec and str(spec.get("kind")).lower() != "load" and not spec.get("each")
    return copy.deepcopy(spec) | {"absent": True} | ({"bus": "all"} if is_one_plant and spec["bus"] else {})


def _free(name: str, taken: Collection[str]) -> str:
    return _free(f"{name} elsewhere", taken) if name in taken else name
