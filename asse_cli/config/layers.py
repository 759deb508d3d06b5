"""A config's layers merged into one document: the files that it extends, the file itself, and `--set`."""

import json
from collections.abc import Collection, Mapping, Sequence
from datetime import date
from os import PathLike
from pathlib import Path
from typing import Any, TypeAlias

from asse_cli.config.document import Document, Origin, parse_document, read_document
from asse_cli.errors import InputError, Key
from asse_cli.grid.network import PARTS
from asse_cli.grid.readers import reader_by_suffix

ConfigSource: TypeAlias = str | PathLike[str] | Mapping[str, Any]  # a file, or what one would hold

MAPPING = "the config"  # what messages call one that is no file
MAX_EXTENDS = 50
ALTERNATIVES = ("alternatives",)  # a later layer's null removes one. In its own layer, it is one with no changes
CHOOSING_KEYS = ("kind", "type")  # a mapping in which one of these changes has other keys, so it replaces the old one


def merge_layers(source: ConfigSource, overrides: Sequence[str]) -> Document:
    """Paths in a mapping are relative to the working directory."""
    if isinstance(source, Mapping):
        text = json.dumps(_plain(source), ensure_ascii=False)
        document = _extended(parse_document(text, MAPPING, Path.cwd(), numbered=False), Path(MAPPING), ())
    elif not isinstance(source, str | PathLike):
        raise InputError(f"A config is a path or a dict, not {source!r:.40}.")
    elif reader_by_suffix(Path(source)):
        fix = "Name it as a config's network.case, or use `asse opf`"
        raise InputError(f"{source}: this is a case, not a config. {fix}.")
    else:
        document = _extended(read_document(Path(source)), Path(source), (Path(source),))
    for override in texts(overrides, "overrides"):
        _apply(document, override)
    return document


def texts(given: Sequence[str], name: str) -> Sequence[str]:
    if isinstance(given, str) or not isinstance(given, Collection) or not all(isinstance(each, str) for each in given):
        raise InputError(f"`{name}` is a list of texts, such as ['seed=2'], not {given!r:.40}.")
    return given


def _plain(value: Any) -> Any:
    """What was written in Python, in YAML's own types."""
    if isinstance(value, PathLike | date):
        return str(value)
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        return list(map(_plain, value))
    if hasattr(value, "tolist"):  # NumPy's arrays and numbers
        return _plain(value.tolist())
    if isinstance(value, str | int | float | None):
        return value
    raise InputError(f"{MAPPING} holds a {type(value).__name__}. Use text, numbers, paths, lists and dicts.")


def _extended(top: Document, path: Path, chain: tuple[Path, ...]) -> Document:
    if not isinstance(top.data, dict):
        raise InputError(f"{path}: a config is a mapping with at least `network: {{case: ...}}` and `inputs`.")
    parent = top.data.pop("extends", None)
    if parent is None:
        return top
    place = top.origin(("extends",)).place
    if not isinstance(parent, str):
        raise InputError(f"{place}: extends: expected the path of one config.")
    parent_path = resolve_path(parent, path.parent)
    if not parent_path.is_file():
        raise InputError(f"{place}: extends: there is no file {parent_path}. The path is relative to this config.")
    if any(parent_path.samefile(child) for child in chain) or len(chain) > MAX_EXTENDS:
        loop = " -> ".join(link.name for link in (*chain, parent_path))
        raise InputError(f"{place}: extends: these files extend each other in a loop: {loop}. Remove one link.")
    base = _extended(read_document(parent_path), parent_path, (*chain, parent_path))
    return Document(merge(base.data, top.data), base.origins | top.origins)


def resolve_path(written: str, folder: Path) -> Path:
    """A path as a person wrote it, on any system, in a file in `folder`."""
    path = Path(written.replace("\\", "/").replace("\0", ""))
    return folder / (path.expanduser() if path.parts[:1] == ("~",) else path)


def merge(base: Any, top: Any, at: Key = ()) -> Any:
    names_equipment = (len(at) == 3 and at[0] == "inputs") or at[:-1] == ("contingencies",)
    is_filter = names_equipment and at[-1] in PARTS  # merged, it would match less than either says
    if is_filter or not (isinstance(base, dict) and isinstance(top, dict)):
        return top
    if any(str(base[key]).lower() != str(top[key]).lower() for key in CHOOSING_KEYS if key in base and key in top):
        return top
    merged = base | {key: merge(base.get(key), value, (*at, key)) for key, value in top.items()}
    removed = [key for key, value in top.items() if value is None and key in base] if at == ALTERNATIVES else []
    return {key: value for key, value in merged.items() if key not in removed}


def _apply(document: Document, override: str) -> None:
    """Replace one key's value. A number in the key picks an entry of a list, from 0."""
    place = f"--set {override}"
    dotted, equals, text = override.partition("=")
    parts = dotted.strip().replace("[", ".").replace("]", "").split(".")
    if not equals or not all(parts):
        raise InputError(f"{place}: expected KEY=VALUE, such as --set samples.train=500.")
    origin = Origin(place, Path.cwd())
    key: Key = ()
    container = document.data
    for part in parts[:-1]:
        slot = _slot(container, part, place)
        key = (*key, slot)
        if isinstance(container, dict) and container.get(slot) is None:
            container[slot], document.origins[key] = {}, origin
        container = container[slot]
    slot = _slot(container, parts[-1], place)
    key = (*key, slot)
    container[slot] = parse_document(text, place, origin.folder, numbered=False).data
    if key[:-1] == ALTERNATIVES and container[slot] is None:
        del container[slot]
    for replaced in [inner for inner in document.origins if inner[: len(key)] == key]:
        del document.origins[replaced]
    document.origins[key] = origin


def _slot(container: Any, part: str, place: str) -> str | int:
    if isinstance(container, dict):
        return part
    if not isinstance(container, list):
        raise InputError(f"{place}: the key before {part} holds one value, not a mapping. Set that key itself.")
    if not part.isdecimal() or int(part) >= len(container):
        raise InputError(f"{place}: {part} is not an entry of this list, whose {len(container)} are numbered from 0.")
    return int(part)
