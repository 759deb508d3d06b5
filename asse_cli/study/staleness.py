"""`checks.covers_next_h`: whether the series reach far enough past the present."""

from datetime import UTC, datetime, timedelta

from asse_cli.study.details import SeriesEnd


def now() -> datetime:
    return datetime.now(UTC)


def stale_series(hours: float | None, end: SeriesEnd | None) -> list[str]:
    """It says nothing of the present time, so that a report which holds it stays true."""
    if hours is None or end is None:
        return []
    time = datetime.fromisoformat(end.time)
    try:
        if time.astimezone() - now() >= timedelta(hours=hours):
            return []
    except (OverflowError, ValueError, OSError):  # centuries away
        if time.year > now().year:
            return []
    clock = f"{time:%Z}" if time.tzinfo else "by this computer's clock, since it names no time zone"
    return [
        f"The forecast is stale: {end.source} ends at {time:%Y-%m-%d %H:%M} ({clock}), which is not {hours:g} h past "
        "now, as checks.covers_next_h asks. Fetch a new file, or correct series.timezone if its clock is another."
    ]
