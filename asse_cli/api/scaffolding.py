"""The shipped examples. In the repository, `examples/` only links to `cases/` and `configs/`."""

import json
import os
import re
from datetime import date, datetime, time, timedelta
from pathlib import Path

from asse_cli.api.opening import AnyPath
from asse_cli.config.schema import Config
from asse_cli.errors import InputError, suggest
from asse_cli.store.atomic import write_text
from asse_cli.store.targets import check_out_folder

EXAMPLES = Path(__file__).parents[1] / "examples"
STUDY, SCHEMA = "study.yaml", "asse.schema.json"
EXTENDS = re.compile(r"^extends: (\S+)\n", re.MULTILINE)
DATA_FILE = re.compile(r"\.\./cases/(\w+\.csv)")
SOME_DAY = re.compile(r"^2100-01-01T(\d\d):00", re.MULTILINE)  # in a forecast, which is written for tomorrow


def examples() -> dict[str, str]:
    """Each example's name, and the first line of its comment."""
    configs = sorted((EXAMPLES / "configs").glob("*.yaml"), key=lambda path: (len(path.stem), path.stem))
    return {path.stem: path.read_text("utf-8").partition("\n")[0].removeprefix("# ") for path in configs}


def config_schema() -> str:
    """The config's JSON Schema, for editors. With `extends`, no key is required of a single file."""
    schema = Config.model_json_schema()
    schema["properties"]["extends"] = {"type": "string", "description": "A config to merge underneath this one"}
    schema["anyOf"] = [{"required": ["extends"]}, {"required": schema.pop("required")}]
    return json.dumps({"$schema": "https://json-schema.org/draft/2020-12/schema", **schema}, indent=1) + "\n"


def init(example: str, folder: AnyPath = ".") -> Path:
    """Write an example as `study.yaml` in `folder`, with what it extends and the schema beside it."""
    if example not in examples():
        raise InputError(f"There is no example {example}{suggest(example, examples())}. `asse init` lists them.")
    texts, target = _texts(example) | {SCHEMA: config_schema()}, Path(folder)
    check_out_folder(target, f"Name a folder for {STUDY}")
    for name, text in texts.items():
        if os.path.lexists(target / name) and not _is_ours(target / name, text):
            raise InputError(f"{target / name} exists already. Choose another folder, or move that file away.")
    for name, text in texts.items():
        write_text(target / name, text)
    return target / STUDY


def _is_ours(file: Path, text: str) -> bool:
    """Whether the file holds `text`, or is the schema of another release."""
    try:
        if (found := file.read_text("utf-8")) == text:
            return True
        schema = json.loads(found)
        return file.name == SCHEMA and schema["title"] == "Config" and found == json.dumps(schema, indent=1) + "\n"
    except (OSError, ValueError, LookupError, TypeError):
        return False


def _for_tomorrow(table: str) -> str:
    """From the next midnight on this computer's clock, whose offset each time states."""
    midnight = datetime.combine(date.today() + timedelta(days=1), time()).astimezone()
    return SOME_DAY.sub(lambda hour: (midnight + timedelta(hours=int(hour[1]))).isoformat(timespec="minutes"), table)


def _texts(example: str) -> dict[str, str]:
    """A study and its case become one file, which is easier to edit. Other cases, and tables, go beside it."""

    def case(path: str) -> str:
        return (EXAMPLES / "cases" / Path(path).name).read_text("utf-8")

    study = (EXAMPLES / "configs" / f"{example}.yaml").read_text("utf-8")
    text = EXTENDS.sub(lambda match: "#\n" + case(match[1]), study)
    texts = {name: _for_tomorrow(case(name)) for name in DATA_FILE.findall(text)}
    texts[STUDY] = f"# yaml-language-server: $schema={SCHEMA}\n" + DATA_FILE.sub(r"\1", text)
    while parent := EXTENDS.search(text):
        text = texts[parent[1]] = case(parent[1])
    return texts
