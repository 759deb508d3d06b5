"""Hourly wind speed at 100 m and shortwave radiation, from Open-Meteo's historical weather API."""

import json
import logging
import math
import re
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta
from http import HTTPStatus
from http.client import HTTPException, IncompleteRead
from typing import Any
from urllib.error import HTTPError
from urllib.parse import parse_qsl, urlencode, urlsplit
from urllib.request import Request, urlopen

from asse_cli import __version__
from asse_cli.errors import InputError
from asse_cli.series.tables.units import parse_unit

log = logging.getLogger(__name__)

ARCHIVE_URL = "https://archive-api.open-meteo.com/v1/archive"
ATTRIBUTION = (
    "Weather data by Open-Meteo.com (https://open-meteo.com/), under CC BY 4.0 "
    "(https://creativecommons.org/licenses/by/4.0/)"
)
FIRST_DAY = date(1940, 1, 1)
MODEL = "era5"  # has both variables in every year; the service's own default changes model in 2017
CELL_SELECTION = "nearest"  # the service's own default moves an offshore site to land
CELL_SELECTIONS = ("nearest", "land", "sea")
_HOUR = timedelta(hours=1)
_STREAM_FAULT = re.compile(rb"Unexpected error while streaming data[ -~]{0,200}")  # sent after the status, 200
_VARIABLES = {"wind_speed_100m": "speed", "shortwave_radiation": "irradiance"}
_MAX_REPLY_BYTES = 2**27  # the whole archive for one site is a fifth of this
_LONGEST_WAIT = 120  # seconds; the shortest of the service's limits is on calls a minute


class ServiceError(ConnectionError):
    """The service cannot be reached, or its reply is of no use."""


@dataclass(frozen=True)
class Site:
    latitude: float
    longitude: float

    def __str__(self) -> str:
        return f"{self.latitude},{self.longitude}"


Hours = dict[datetime, tuple[float | None, float | None]]  # by the hour's start in UTC: m/s and W/m2


@dataclass(frozen=True)
class Reply:
    cell: Site | None  # the centre of the model's grid cell, if it is stated
    hours: Hours


def choices(base: str, models: str, cell_selection: str) -> dict[str, str]:
    """What to ask for beside the place and time. What the query of `base` holds takes the place of a default."""
    own = dict(parse_qsl(base.partition("?")[2]))
    models = own.get("models", models) if models == MODEL else models
    cell_selection = own.get("cell_selection", cell_selection) if cell_selection == CELL_SELECTION else cell_selection
    if not re.fullmatch(r"\w+", models, re.ASCII):
        raise InputError(f"--models {models}: expected the name of one model, such as {MODEL} or ecmwf_ifs")
    if cell_selection not in CELL_SELECTIONS:
        raise InputError(f"--cell-selection {cell_selection}: expected one of {', '.join(CELL_SELECTIONS)}")
    return {"models": models, "cell_selection": cell_selection}


def request_url(base: str, site: Site, start: date, end: date, chosen: dict[str, str]) -> str:
    """`base` may hold a query of its own, such as a key."""
    try:
        parts = urlsplit(base)
        usable = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0 and base.isascii()
    except ValueError:
        usable = False
    if not usable or " " in base:
        raise InputError(f"--url must be a web address such as {ARCHIVE_URL}")
    query = {"latitude": site.latitude, "longitude": site.longitude, "start_date": start, "end_date": end}
    query |= {"hourly": ",".join(_VARIABLES), "wind_speed_unit": "ms", "timezone": "GMT", **chosen}
    own = [pair for pair in parts.query.split("&") if pair and pair.partition("=")[0] not in chosen]
    return parts._replace(query="&".join([*own, urlencode(query, safe=",")])).geturl()


def fetch(url: str, timeout: float, retries: int, sleep: Callable[[float], None] = time.sleep) -> str:
    """The reply's text. Rate limits, the server's faults and lost connections are tried again, ever more slowly."""
    host, attempt = urlsplit(url).hostname, 0
    while True:
        wait = 2.0**attempt
        try:
            with urlopen(Request(url, headers={"User-Agent": f"asse/{__version__}"}), timeout=timeout) as reply:
                body = reply.read(_MAX_REPLY_BYTES + 1)
            if len(body) > _MAX_REPLY_BYTES:
                raise InputError(f"{host} sent more than {_MAX_REPLY_BYTES >> 20} MiB; check --url")
            if fault := _STREAM_FAULT.search(body):
                raise ConnectionError(fault[0].decode())
            if body.lstrip()[:1] not in (b"{", b""):
                raise InputError(f"{host} sent a web page or other text, not Open-Meteo's hourly weather; check --url")
            if reply.length or not body.rstrip().endswith(b"}"):
                raise ConnectionError("the reply was cut short")
            return body.decode(errors="replace")
        except HTTPError as error:
            with error:
                reason, wait = _refusal(error, wait)
            if error.code < HTTPStatus.INTERNAL_SERVER_ERROR and error.code != HTTPStatus.TOO_MANY_REQUESTS:
                raise InputError(f"{host} refused the request: {reason}") from None
        except IncompleteRead as error:
            fault = _STREAM_FAULT.search(error.partial)
            reason = fault[0].decode() if fault else "the reply was cut short"
        except (OSError, HTTPException) as error:
            reason = str(getattr(error, "reason", error))
        if attempt == retries or wait > _LONGEST_WAIT:
            raise ServiceError(f"no weather from {host}: {reason.rstrip('.')}")
        log.warning("%s: %s. Trying again in %g s", host, reason.rstrip("."), wait)
        sleep(wait)
        attempt += 1


def _refusal(error: HTTPError, wait: float) -> tuple[str, float]:
    """The service's own reason, and how long it asks to be left alone."""
    try:
        reason = str(json.loads(error.read(10_000))["reason"])
    except (OSError, HTTPException, ValueError, KeyError, TypeError):
        reason = error.reason
    if (asked := error.headers.get("Retry-After", "").strip()).isdecimal():
        wait = float(asked)
    elif reason.lower().startswith(("hourly", "daily", "monthly")):
        wait = math.inf
    elif reason.lower().startswith("minutely"):
        wait *= 4  # five tries then span the minute
    return f"{reason} (HTTP {error.code})", wait


def parse_reply(text: str) -> Reply:
    """Read in the units and on the clock that the reply states, whatever was asked for.

    The service stamps an hour's mean irradiance with the hour's end. It is moved to the start, beside that wind.
    """
    try:
        reply = json.loads(re.sub(r"(?<=[:,\[])nan\b", "null", text))  # outside a regional model's area
        if reply.get("error"):
            raise InputError(f"the weather service refused the request: {reply.get('reason')}")
        offset = timedelta(seconds=reply.get("utc_offset_seconds", 0))
        times = [_instant(stamp, offset) for stamp in reply["hourly"]["time"]]
        wind, sun = (_values(reply, variable) for variable in _VARIABLES)
        sun_until = dict(zip(times, sun, strict=True))
        hours = {start: (speed, sun_until.get(start + _HOUR)) for start, speed in zip(times, wind, strict=True)}
        centre = reply.get("latitude"), reply.get("longitude")
        return Reply(None if None in centre else Site(*map(float, centre)), hours)
    except (ValueError, KeyError, TypeError, AttributeError, OverflowError) as error:
        fault = f"it lacks {error}" if isinstance(error, KeyError) else str(error)
        raise ServiceError(f"the reply is not Open-Meteo's hourly weather ({fault}); check --url") from None


def _instant(stamp: str | int, offset: timedelta) -> datetime:
    if isinstance(stamp, str):
        return datetime.fromisoformat(stamp).replace(tzinfo=UTC) - offset
    return datetime.fromtimestamp(stamp, UTC)


def _values(reply: Any, variable: str) -> list[float | None]:
    values, written = reply["hourly"][variable], reply["hourly_units"][variable]
    unit = parse_unit(written)
    if all(value is None for value in values):  # the unit is then "undefined"
        return values
    if unit is None or unit.quantity != _VARIABLES[variable]:
        raise ValueError(f"{variable} is in {written}")
    return [None if value is None else round(value * unit.factor, 4) for value in values]


def as_csv(sites: Sequence[Site], replies: Sequence[Reply], chosen: dict[str, str]) -> str:
    """A row an hour, with the columns wind1, solar1, wind2 and so on. A missing value is an empty cell."""
    lines = [f"# {ATTRIBUTION}"]
    lines.append("# Requested with " + " and ".join(f"{name}={value}" for name, value in chosen.items()))
    lines.append("# Each row has the wind at its time and the mean irradiance of the hour that starts then")
    for n, (site, reply) in enumerate(zip(sites, replies, strict=True), 1):
        cell = f" in the cell at latitude {reply.cell.latitude} longitude {reply.cell.longitude}" if reply.cell else ""
        lines.append(f"# Site {n}: latitude {site.latitude} longitude {site.longitude}{cell}")
    weather = [reply.hours for reply in replies]
    names = [f"wind{n} (m/s) at 100 m,solar{n} (W/m2)" for n in range(1, len(sites) + 1)]
    lines.append(",".join(["time (UTC)", *names]))
    for instant in sorted(set().union(*weather)):
        values = (value for hours in weather for value in hours.get(instant, (None, None)))
        lines.append(",".join([f"{instant:%Y-%m-%dT%H:%M}", *("" if v is None else str(v) for v in values)]))
    return "\n".join(lines) + "\n"
