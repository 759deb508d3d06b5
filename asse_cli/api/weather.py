"""Download hourly weather for a study's sites."""

import hashlib
import logging
import os
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime, timedelta
from pathlib import Path

from asse_cli.api.opening import AnyPath
from asse_cli.errors import InputError
from asse_cli.series import open_meteo
from asse_cli.series.open_meteo import Reply, Site
from asse_cli.store import atomic
from asse_cli.store.provenance import is_ours, mark
from asse_cli.store.targets import check_out_file
from asse_cli.workers import Progress, no_progress

log = logging.getLogger(__name__)

OTHER_FORMATS = (".xlsx", ".xls", ".parquet", ".json", ".gz", ".zip")
STREAM = re.compile(r"-|/dev/std\w+|/(dev|proc/\w+)/fd/\d+")  # which looks like a file while it is redirected to one
DAY = timedelta(days=1)
SETTLED_AFTER = timedelta(days=7)  # the archive runs about five days behind


@dataclass(frozen=True)
class Weather:
    file: Path
    sites: int
    hours: int
    missing: int  # values
    cached: int  # sites that needed no request
    attribution: str = open_meteo.ATTRIBUTION
    models: str = open_meteo.MODEL
    cell_selection: str = open_meteo.CELL_SELECTION
    cells: tuple[tuple[float, float] | None, ...] = ()  # for each site, the centre of the grid cell that was returned


def download_weather(
    sites: Sequence[tuple[float, float]],
    start: date,
    end: date,
    out: AnyPath | None = None,
    *,
    models: str = open_meteo.MODEL,
    cell_selection: str = open_meteo.CELL_SELECTION,
    url: str | None = None,
    cache: AnyPath | None = None,
    force: bool = False,
    timeout: float = 60,
    retries: int = 5,
    progress: Progress = no_progress,
) -> Weather:
    """Write wind speed at 100 m and irradiance from Open-Meteo, for each (latitude, longitude), to the CSV file `out`.

    `start` and `end` are days in UTC, both included. `models` names one weather model, and `cell_selection` is
    nearest, land or sea. Replies are kept in the folder `cache`, unless they are too recent to be final; `force` asks
    again. A service that cannot be reached raises `ConnectionError`.
    """
    places, today = [Site(*site) for site in sites], datetime.now(UTC).date()
    file = Path("weather.csv" if out is None else out)
    if out is None and file.is_file() and not is_ours(file):
        raise InputError(f"{file} was not written by asse, or was edited since. Name another file, or it, with --out.")
    _check(places, start, end, today, file)
    folder = Path(cache or Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "asse" / "open-meteo")
    base = url or open_meteo.ARCHIVE_URL
    chosen = open_meteo.choices(base, models, cell_selection)
    last = end + DAY if end + DAY < today else end  # the irradiance of a day's last hour is stamped on the next day
    replies, cached = [], 0
    for done, place in enumerate(places):
        progress("Downloading weather", done, len(places))
        address = open_meteo.request_url(base, place, start, last, chosen)
        kept = folder / f"{hashlib.sha256(address.encode()).hexdigest()[:32]}.json"
        reply = None if force else _from_cache(kept)
        cached += reply is not None
        if reply is None:
            text = open_meteo.fetch(address, timeout, retries)
            reply = open_meteo.parse_reply(text)
            _check_reply(reply, chosen["models"], f"{place} from {start} to {end}")
            if last + SETTLED_AFTER < today:
                _keep(kept, text)
        replies.append(replace(reply, hours={hour: pair for hour, pair in reply.hours.items() if hour.date() <= end}))
    progress("Downloading weather", len(places), len(places))
    atomic.write_text(file, open_meteo.as_csv(places, replies, chosen))
    mark(file)
    weather = [reply.hours for reply in replies]
    count = len(set().union(*weather))
    present = sum(value is not None for hours in weather for pair in hours.values() for value in pair)
    if count < (asked := 24 * ((end - start).days + 1)):
        log.warning("The service sent %s of the %s hours asked for", f"{count:,}", f"{asked:,}")
    if missing := 2 * count * len(places) - present:
        log.warning("%s values are missing. A study fills short gaps and drops long ones", f"{missing:,}")
    cells = tuple((reply.cell.latitude, reply.cell.longitude) if reply.cell else None for reply in replies)
    return Weather(file, len(places), count, missing, cached, cells=cells, **chosen)


def _check(sites: list[Site], start: date, end: date, today: date, out: Path) -> None:
    problems = [
        f"{site} is no place: a latitude is from -90 to 90, and a longitude from -180 to 180"
        for site in sites
        if not (abs(site.latitude) <= 90 and abs(site.longitude) <= 180)
    ]
    if not sites:
        problems.append("name at least one site")
    if start > end:
        problems.append(f"the start, {start}, is after the end, {end}")
    if start < open_meteo.FIRST_DAY or end > today:
        problems.append(f"the archive runs from {open_meteo.FIRST_DAY} to a few days ago; choose days within it")
    if out.is_dir():
        problems.append(f"{out} is a folder; name a file, such as {out / 'weather.csv'}")
    elif out.suffix.lower() in OTHER_FORMATS or STREAM.fullmatch(str(out)):
        problems.append(f"--out {out}: weather is written to a CSV file; name one, such as weather.csv")
    if problems:
        raise InputError("\n".join(problems))
    check_out_file(out)


def _check_reply(reply: Reply, model: str, asked: str) -> None:
    for column, name in enumerate(("wind at 100 m", "irradiance")):
        if all(pair[column] is None for pair in reply.hours.values()):
            fix = "try earlier days" if model == open_meteo.MODEL else f"try --models {open_meteo.MODEL}"
            raise InputError(f"the model {model} has no {name} for {asked}; {fix}")


def _from_cache(file: Path) -> Reply | None:
    with suppress(OSError, UnicodeError):
        return open_meteo.parse_reply(file.read_text(encoding="utf-8"))
    return None


def _keep(file: Path, text: str) -> None:
    try:
        atomic.write_text(file, text)
    except OSError as error:
        log.warning("The reply was not cached: %s", error)
