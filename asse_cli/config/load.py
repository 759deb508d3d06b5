"""From a YAML file and `--set` overrides to a validated config."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from pydantic import ValidationError

from asse_cli.config.document import Document, to_yaml
from asse_cli.config.layers import ConfigSource, merge_layers, resolve_path
from asse_cli.config.mistakes import mistakes_in
from asse_cli.config.schema import Config
from asse_cli.errors import ConfigError, InputError, Key, Mistake


@dataclass(frozen=True)
class LoadedConfig:
    config: Config
    document: Document

    @contextmanager
    def locating_mistakes(self) -> Iterator[None]:
        """Add the file and line to the mistakes that only show once the case and the data are read."""
        try:
            yield
        except ConfigError as error:
            raise located(error.mistakes, self.document) from None


class InvalidConfig(InputError):
    """A config that breaks the schema. What is `sound` of it may have further mistakes, which only the case shows."""

    def __init__(self, mistakes: Sequence[Mistake], document: Document) -> None:
        super().__init__(str(located(mistakes, document)))
        self.sound = _sound_part(mistakes, document)
        self.has_alternatives = bool(document.data.get("alternatives"))


def load_config(source: ConfigSource, overrides: Sequence[str] = ()) -> LoadedConfig:
    return validated(settled(merge_layers(source, overrides)))


def settled(document: Document) -> Document:
    """Without what is set to null, and with absolute paths."""
    _drop_emptied(document.data)
    _resolve_paths(document)
    return document


def validated(document: Document) -> LoadedConfig:
    try:
        return LoadedConfig(Config.model_validate(document.data), document)
    except ValidationError as error:
        raise InvalidConfig(mistakes_in(error, Config, document.data), document) from None


def dump_config(config: Config) -> str:
    """The config as YAML that stands alone: defaults filled in, paths absolute."""
    data = config.model_dump(mode="json", exclude_none=True, by_alias=True)
    data["checks"]["max_failed"] = config.checks.max_failed  # the one key whose null is not its default
    return to_yaml({"seed": config.seed, "network": data["network"], **data})


def is_case_file(case: str) -> bool:
    """Whether `network.case` is a path, and not the name of a built-in case."""
    return any(character in case for character in "./\\")


def located(mistakes: Sequence[Mistake], document: Document) -> InputError:
    return InputError("\n".join(f"{document.origin(mistake.key).place}: {mistake}" for mistake in mistakes))


def _sound_part(mistakes: Sequence[Mistake], document: Document) -> LoadedConfig | None:
    """The config without its faulty inputs and sections, and without what may refer to them."""
    faulty, data = {mistake.key[:depth] for mistake in mistakes for depth in (1, 2)}, document.data
    if not isinstance(data.get("inputs"), dict):
        return None
    sound = {name: data[name] for name in ("network", "history", "operation") if name in data and (name,) not in faulty}
    sound["inputs"] = {name: spec for name, spec in data["inputs"].items() if ("inputs", name) not in faulty}
    of_outputs = [name for name in ("outputs", "totals", "events") if name in data]
    if not any((name,) in faulty for name in of_outputs):
        sound |= {name: data[name] for name in of_outputs}
    try:
        return LoadedConfig(Config.model_validate(sound), document)
    except ValidationError:
        return None


def _drop_emptied(data: dict[str, Any]) -> None:
    """An empty section takes its defaults, and an input, total, event or target that is set to null is removed."""
    for name in ("inputs", "totals", "events"):
        if isinstance(data.get(name), dict):
            data[name] = {key: value for key, value in data[name].items() if value is not None}
    match data:
        case {"precision": {"targets": dict(targets)} as precision}:
            precision["targets"] = {name: target for name, target in targets.items() if target is not None}
    for name in ("dependence", "history", "samples", "solver", "totals", "events", "fit", "evaluate", "checks"):
        if data.get(name) is None:
            data.pop(name, None)


def _resolve_paths(document: Document) -> None:
    def resolve(key: Key, written: str) -> str:
        return str(resolve_path(written, document.origin(key).folder).resolve())

    match document.data:
        case {"network": {"case": str(case)} as network} if is_case_file(case):
            network["case"] = resolve(("network", "case"), case)
    match document.data:
        case {"network": {"data": dict(tables)}}:
            for matrix, table in tables.items():
                match table:
                    case str(file):
                        tables[matrix] = resolve(("network", "data", matrix), file)
                    case {"file": str(file)}:
                        table["file"] = resolve(("network", "data", matrix, "file"), file)
    match document.data:
        case {"operation": {"schedule": str(file)} as operation} if "." in file:
            operation["schedule"] = resolve(("operation", "schedule"), file)
        case {"operation": {"schedule": {"file": str(file)} as table}}:
            table["file"] = resolve(("operation", "schedule", "file"), file)
    inputs = document.data.get("inputs")
    for name, spec in inputs.items() if isinstance(inputs, dict) else ():
        match spec:
            case {"series": {"file": str(file)} as series}:
                series["file"] = resolve(("inputs", name, "series", "file"), file)
