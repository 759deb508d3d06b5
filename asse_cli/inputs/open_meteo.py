"""Hourly wind speed at 100 m and shortwave radiation, from Open-Meteo's historical weather API."""

import json
import logging
import math
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta
from http import HTTPStatus
from http.client import HTTPException
from typing import Any
from urllib.error import HTTPError
from urllib.parse import urlencode, urlsplit
from urllib.request import Request, urlopen

from asse_cli import __version__
from asse_cli.errors import InputError
from asse_cli.inputs.tables.units import parse_unit

log = logging.getLogger(__name__)

ARCHIVE_URL = "https://archive-api.open-meteo.com/v1/archive"
ATTRIBUTION = (
    "Weather data by Open-Meteo.com (https://open-meteo.com/), under CC BY 4.0 "
    "(https://creativecommons.org/licenses/by/4.0/)"
)
FIRST_DAY = date(1940, 1, 1)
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


Hours = dict[datetime, tuple[float | None, float | None]]  # by time in UTC: m/s and W/m2


def request_url(base: str, site: Site, start: date, end: date) -> str:
    """`base` may hold a query of its own, such as a key."""
    try:
        parts = urlsplit(base)
        usable = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0 and base.isascii()
    except ValueError:
        usable = False
    if not usable or " " in base:
        raise InputError(f"--url must be a web address such as {ARCHIVE_URL}")
    query = {"latitude": site.latitude, "longitude": site.longitude, "start_date": start, "end_date": end}
    query |= {"hourly": ",".join(_VARIABLES), "wind_speed_unit": "ms", "timezone": "GMT"}
    return parts._replace(query="&".join(filter(None, [parts.query, urlencode(query, safe=",")]))).geturl()


def fetch(url: str, timeout: float, retries: int, sleep: Callable[[float], None] = time.sleep) -> str:
    """The reply's text. Rate limits, the server's faults and lost connections are tried again, ever more slowly."""
    host, attempt = urlsplit(url).hostname, 0
    while True:
        wait = 2.0**attempt
        try:
            with urlopen(Request(url, headers={"User-Agent": f"asse/{__version__}"}), timeout=timeout) as reply:
                body = reply.read(_MAX_REPLY_BYTES + 1)
                if len(body) <= _MAX_REPLY_BYTES and reply.length:
                    raise ConnectionError("the reply was cut short")
            if len(body) > _MAX_REPLY_BYTES:
                raise InputError(f"{host} sent more than {_MAX_REPLY_BYTES >> 20} MiB; check --url")
            if body.lstrip()[:1] not in (b"{", b""):
                raise InputError(f"{host} sent a web page or other text, not Open-Meteo's hourly weather; check --url")
            return body.decode(errors="replace")
        except HTTPError as error:
            with error:
                reason, wait = _refusal(error, wait)
            if error.code < HTTPStatus.INTERNAL_SERVER_ERROR and error.code != HTTPStatus.TOO_MANY_REQUESTS:
                raise InputError(f"{host} refused the request: {reason}") from None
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


def parse_reply(text: str) -> Hours:
    """The hours of a reply, in the units and on the clock that it states, whatever was asked for."""
    try:
        reply = json.loads(text)
        if reply.get("error"):
            raise InputError(f"the weather service refused the request: {reply.get('reason')}")
        offset = timedelta(seconds=reply.get("utc_offset_seconds", 0))
        times = [_instant(stamp, offset) for stamp in reply["hourly"]["time"]]
        wind, sun = (_values(reply, variable) for variable in _VARIABLES)
        return dict(zip(times, zip(wind, sun, strict=True), strict=True))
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


def as_csv(sites: Sequence[Site], weather: Sequence[Hours]) -> str:
    """A row an hour, with the columns wind1, solar1, wind2 and so on. A missing value is an empty cell."""
    lines = [f"# {ATTRIBUTION}"]
    lines += [f"# Site {n}: latitude {site.latitude} longitude {site.longitude}" for n, site in enumerate(sites, 1)]
    lines.append(
        ",".join(["time (UTC)", *(f"wind{n} (m/s) at 100 m,solar{n} (W/m2)" for n in range(1, len(sites) + 1))])
    )
    for instant in sorted(set().union(*weather)):
        values = (value for hours in weather for value in hours.get(instant, (None, None)))
        lines.append(",".join([f"{instant:%Y-%m-%dT%H:%M}", *("" if v is None else str(v) for v in values)]))
    return "\n".join(lines) + "\n"
