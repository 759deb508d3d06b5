"""The points of a sweep: every combination of the values given with `--vary`."""

import json
from collections.abc import Sequence
from itertools import product
from math import prod
from pathlib import Path
from typing import Any

from asse_cli.config.document import parse_document
from asse_cli.errors import InputError

MAX_POINTS = 10_000


def combinations(vary: Sequence[str], repeats: int) -> list[dict[str, Any]]:
    """Each point as a mapping from key to value, with the last key changing fastest."""
    values: dict[str, list[Any]] = {}
    for text in vary:
        key, _, listed = map(str.strip, text.partition("="))
        choices = parse_document(f"[{listed}]", f"--vary {text}", Path.cwd(), numbered=False).data
        if not key or not isinstance(choices, list) or not choices:
            raise InputError(f"--vary {text}: expected KEY=V1,V2,..., such as --vary samples.train=100,200,400.")
        if key in values:
            raise InputError(f"--vary {text}: {key} is varied twice. Give all its values in one --vary.")
        values[key] = list({as_text(choice): choice for choice in choices}.values())
    if "seed" in values and repeats > 1:
        raise InputError("--vary seed=... and --repeats both choose the seeds. Use one of them.")
    if repeats < 1 or repeats * prod(map(len, values.values())) > MAX_POINTS:
        raise InputError(f"A sweep has from 1 to {MAX_POINTS:,} runs. Change the number of values or of --repeats.")
    return [dict(zip(values, point, strict=True)) for point in product(*values.values())]


def as_text(value: Any) -> str:
    """The value as YAML, for `--set`."""
    return json.dumps(value, ensure_ascii=False)
