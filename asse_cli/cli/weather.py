"""`asse weather`."""

from datetime import datetime
from pathlib import Path
from typing import Annotated, Literal

import typer
from typer import Option

from asse_cli.cli import options
from asse_cli.cli.session import api, print_json
from asse_cli.cli.terminal import Terminal
from asse_cli.errors import InputError

DAY = ["%Y-%m-%d"]


def weather(
    terminal: Terminal,
    site: Annotated[list[str], Option(metavar="LAT,LON", help="A site, in degrees north and east. Repeatable.")],
    start: Annotated[datetime, Option(formats=DAY, metavar="YYYY-MM-DD", help="The first day, in UTC.")],
    end: Annotated[datetime, Option(formats=DAY, metavar="YYYY-MM-DD", help="The last day.")],
    out: Annotated[Path | None, Option(metavar="FILE", help="The CSV file to write; by default, weather.csv.")] = None,
    models: Annotated[
        str, Option("--models", "--model", metavar="NAME", help="One weather model, such as ecmwf_ifs (from 2017).")
    ] = "era5",
    cell_selection: Annotated[
        Literal["nearest", "land", "sea"], Option(case_sensitive=False, help="Which grid cell stands for a site.")
    ] = "nearest",
    url: Annotated[str | None, Option(help="Another address for Open-Meteo's archive API.")] = None,
    cache: Annotated[Path | None, Option(metavar="DIR", help="Where replies are kept; by default, ~/.cache.")] = None,
    timeout: Annotated[float, Option(min=0.01, max=3600, help="Seconds to wait for the service.")] = 60,
    retries: Annotated[int, Option(min=0, help="Further tries after a rate limit or a lost connection.")] = 5,
    force: options.Force = False,
) -> None:
    """Download hourly wind speed at 100 m and irradiance from Open-Meteo, as the columns wind1, solar1, wind2, ...

    Example: `asse weather --site 56.2,8.6 --site 41.5,-85.9 --start 2010-01-01 --end 2012-12-31`
    """
    result = api.download_weather(
        list(map(_coordinates, site)),
        start.date(),
        end.date(),
        out,
        models=models,
        cell_selection=cell_selection,
        url=url,
        cache=cache,
        force=force,
        timeout=timeout,
        retries=retries,
        progress=terminal.progress,
    )
    terminal.close()
    if terminal.as_json:
        print_json(vars(result))
    elif not terminal.quiet:
        typer.echo(f"{result.hours:,} hours are in {result.file}")
        for asked, cell in zip(site, result.cells, strict=True):
            if cell:
                typer.echo(f"{asked}: the {result.models} cell at {cell[0]},{cell[1]}")
        typer.echo(result.attribution)


def _coordinates(text: str) -> tuple[float, float]:
    try:
        latitude, longitude = map(float, text.split(","))
    except ValueError:
        raise InputError(f"--site {text}: expected a latitude and a longitude, such as 41.5,-85.9") from None
    return latitude, longitude
