"""The download, against a server that each test starts on this machine."""

import json
import os
import threading
from datetime import UTC, date, datetime
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.parse import parse_qsl, urlsplit

import numpy as np
import pytest
from typer.testing import CliRunner

from asse_cli.api import download_weather
from asse_cli.cli import app
from asse_cli.config.load import load_config
from asse_cli.errors import InputError
from asse_cli.series.open_meteo import ServiceError, fetch
from asse_cli.store import provenance
from asse_cli.uncertainty.history import read_history

DAY = date(2020, 6, 1)
STALL = "stall"
STREAM_FAULT = b"Unexpected error while streaming data: timeoutReached"


def reply(wind=(5.0, None, 7.0, 8.0), unit="m/s", offset=0):
    hourly = {"time": [f"2020-06-01T{hour:02}:00" for hour in (10, 11, 12, 13)], "wind_speed_100m": wind}
    units = {"time": "iso8601", "wind_speed_100m": unit, "shortwave_radiation": "W/m²"}
    return {
        "latitude": 50.25,
        "longitude": -8.75,
        "utc_offset_seconds": offset,
        "hourly_units": units,
        "hourly": hourly | {"shortwave_radiation": [0, 1, 2, 300]},
    }


def refusal(status, reason, **headers):
    return status, {"error": True, "reason": reason}, headers


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.queries.append(dict(parse_qsl(urlsplit(self.path).query)))
        answer = self.server.answers.pop(0) if self.server.answers else (200, reply(), {})
        if answer == STALL:
            self.server.closing.wait(5)
            return
        status, content, headers = answer
        body = content if isinstance(content, bytes) else json.dumps(content).encode()
        self.send_response(status)
        for name, value in ({"Content-Length": len(body)} | headers).items():
            if value is not None:
                self.send_header(name, str(value))
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_):
        pass


@pytest.fixture
def server(monkeypatch, tmp_path):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as running:
        running.queries, running.answers, running.closing = [], [], threading.Event()
        running.url = f"http://127.0.0.1:{running.server_port}/v1/archive"
        thread = threading.Thread(target=running.serve_forever, args=(0.01,))
        thread.start()
        yield running
        running.closing.set()
        running.shutdown()
        thread.join()


@pytest.fixture
def download(server, tmp_path):
    def run(site=(50.0, -8.5), start=DAY, end=DAY, **options):
        return download_weather([site], start, end, tmp_path / "weather.csv", url=f"{server.url}?apikey=k", **options)

    return run


def test_the_command_writes_what_case_5_reads(server, tmp_path):
    sites = [f"--site=-{n},{n}.5" for n in range(6)]
    days = ["--start", "2020-06-01", "--end", "2020-06-01"]
    out = tmp_path / "weather.csv"
    result = CliRunner().invoke(app, ["weather", *sites, *days, "--out", str(out), "--url", server.url, "--json"])
    assert (result.exit_code, json.loads(result.stdout)["missing"]) == (0, 12)
    assert "Open-Meteo.com" in out.read_text().splitlines()[0]
    for case in ("case2.yaml", "case5.yaml"):
        (tmp_path / case).write_bytes((Path(__file__).parents[2] / "cases" / case).read_bytes())
    history = read_history(load_config(tmp_path / "case5.yaml").config)
    assert sorted(history.values.T.tolist()) == [[1, 2, 300]] * 6 + [[5, 6, 7]] * 6


def test_the_request(server, download):
    download(end=date(2020, 6, 2))
    assert server.queries == [
        {
            **{"apikey": "k", "latitude": "50.0", "longitude": "-8.5"},
            **{"start_date": "2020-06-01", "end_date": "2020-06-03", "timezone": "GMT"},
            **{"models": "era5", "cell_selection": "nearest"},
            **{"hourly": "wind_speed_100m,shortwave_radiation", "wind_speed_unit": "ms"},
        }
    ]


@pytest.mark.parametrize(
    ("query", "options", "asked"),
    [
        ("", [], ("era5", "nearest")),
        ("", ["--models", "ecmwf_ifs", "--cell-selection", "sea"], ("ecmwf_ifs", "sea")),
        ("?models=cerra&cell_selection=land", ["--cell-selection", "sea"], ("cerra", "sea")),
    ],
)
def test_the_model_and_cell_are_chosen_and_recorded(server, tmp_path, query, options, asked):
    out = tmp_path / "weather.csv"
    words = ["--site=50.2,-8.7", f"--start={DAY}", f"--end={DAY}", f"--out={out}", f"--url={server.url}{query}"]
    result = json.loads(CliRunner().invoke(app, ["weather", *words, *options, "--json"]).stdout)
    assert [(each["models"], each["cell_selection"]) for each in (*server.queries, result)] == [asked] * 2
    assert result["cells"] == [[50.25, -8.75]]
    assert "models={} and cell_selection={}".format(*asked) in out.read_text()
    assert "in the cell at latitude 50.25 longitude -8.75" in out.read_text()


def test_a_model_without_the_site_says_which_to_try(server, download):
    outside = json.dumps(reply([None] * 4, "undefined"), separators=(",", ":")).replace("50.25", "nan")
    server.answers = [(200, outside.encode(), {})]
    with pytest.raises(InputError, match="try --models era5"):
        download(models="cerra")
    assert download(models="era5").hours == 4


def test_wind_and_sun_are_read_in_their_own_hours(server, download, read):
    """The wind is the hour's number, and the sun shines only from 11:00 to 12:00 and from 23:00 to midnight."""
    times = np.datetime64("2020-06-01T00:00") + np.arange(48) * np.timedelta64(1, "h")
    sun = [{12: 800, 24: 30}.get(hour, 0) for hour in range(48)]
    hourly = {"time": list(map(str, times)), "wind_speed_100m": list(range(48)), "shortwave_radiation": sun}
    server.answers = [(200, reply() | {"hourly": hourly}, {})]
    result = download()
    assert (result.hours, result.missing) == (24, 0)
    wind, solar = read(result.file, "wind1", "wind"), read(result.file, "solar1", "solar")
    assert list(wind.time) == list(solar.time) == list(times[:24])
    assert wind.values[:, 0].tolist() == list(range(24))
    assert {hour: value for hour, value in enumerate(solar.values[:, 0]) if value} == {11: 800, 23: 30}


@pytest.mark.parametrize("sent", [b"", json.dumps(reply()).encode()[:150]], ids=["early", "midway"])
@pytest.mark.parametrize("framing", ["length", "close", "chunks"])
@pytest.mark.parametrize("fault", [STREAM_FAULT, b""], ids=["said", "unsaid"])
def test_a_fault_after_the_status_is_tried_again(server, caplog, sent, framing, fault):
    body, headers = sent + fault, {} if framing == "length" else {"Content-Length": None}
    if framing == "chunks":  # the service then drops the connection, with no last chunk
        body, headers = b"%x\r\n%s\r\n" % (len(body), body), headers | {"Transfer-Encoding": "chunked"}
    server.answers, waits = [(200, body, headers)], []
    assert (json.loads(fetch(server.url, 5, 1, waits.append)), waits) == (json.loads(json.dumps(reply())), [1])
    assert (fault.decode() or "cut short") in caplog.text


def test_the_replys_own_units_and_clock_count(server, download, read):
    server.answers = [(200, reply([36, 18, 9, 0], "km/h", offset=7200), {})]
    history = read(download().file, "wind1", "wind")
    assert (history.values[:, 0].tolist(), history.time[0]) == ([10, 5, 2.5, 0], np.datetime64("2020-06-01T08:00"))


def test_the_cache_keeps_only_final_replies(server, download, tmp_path):
    assert [download().cached, download().cached, download(force=True).cached, download((1, 2)).cached] == [0, 1, 0, 0]
    for kept in (tmp_path / "cache").rglob("*.json"):
        kept.write_text("{")
    today = datetime.now(UTC).date()
    assert [download().cached, download(end=today).cached, download(end=today).cached] == [0, 0, 0]
    assert len(server.queries) == 6


def test_passing_faults_are_tried_again_ever_more_slowly(server):
    server.answers = [
        refusal(503, "busy"),
        (200, reply(), {"Content-Length": 10_000}),
        refusal(429, "Minutely API request limit exceeded."),
        refusal(429, "slow down", **{"Retry-After": 7}),
    ]
    waits = []
    assert json.loads(fetch(server.url, 5, 4, waits.append))["hourly"]["wind_speed_100m"] == [5, None, 7, 8]
    assert waits == [1, 2, 16, 7]


@pytest.mark.parametrize(
    ("answer", "retries", "error", "message"),
    [
        (refusal(400, "Parameter 'start_date' is out of range"), 5, InputError, "'start_date' is out of range"),
        (refusal(429, "Daily API request limit exceeded."), 5, ServiceError, "Daily API request limit"),
        (refusal(500, "oops"), 0, ServiceError, r"oops \(HTTP 500\)"),
        (STALL, 0, ServiceError, "timed out"),
        ((200, ["something else"], {}), 5, InputError, "not Open-Meteo's hourly weather"),
        ((200, b"<!DOCTYPE html><p>Welcome", {}), 5, InputError, "a web page"),
        ((200, reply([1, 2]), {}), 5, ServiceError, "not Open-Meteo's hourly weather"),
        ((200, STREAM_FAULT, {}), 0, ServiceError, "streaming data: timeoutReached"),
        ((200, reply([None] * 4, "undefined"), {}), 5, InputError, "era5 has no wind at 100 m"),
        ((200, reply(unit="°C"), {}), 5, ServiceError, "wind_speed_100m is in °C"),
    ],
)
def test_a_failure_is_explained_and_leaves_nothing(server, download, tmp_path, answer, retries, error, message):
    server.answers = [answer]
    with pytest.raises(error, match=message):
        download(retries=retries, timeout=0.1 if answer == STALL else 5)
    assert len(server.queries) == 1
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"site": (95, 0)}, "is no place"),
        ({"end": date(2020, 1, 1)}, "after the end"),
        ({"start": date(1900, 1, 1)}, "1940"),
        ({"models": "era5,cerra"}, "one model"),
        ({"cell_selection": "coast"}, "nearest, land, sea"),
    ],
)
def test_a_bad_request_is_never_sent(server, download, options, message):
    with pytest.raises(InputError, match=message):
        download(**options)
    assert not server.queries


@pytest.fixture
def command(server, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    words = ["weather", "--site=1,2", f"--start={DAY}", f"--end={DAY}", f"--url={server.url}"]
    return lambda *more: CliRunner().invoke(app, [*words, *more])


@pytest.mark.parametrize("out", [".", "notes.txt/weather.csv", "pipe", "link", "-", "weather.xlsx"])
def test_a_bad_out_is_refused_before_any_request(server, command, out):
    Path("notes.txt").write_text("mine")
    os.mkfifo("pipe")
    Path("link").symlink_to("pipe")
    assert (command(f"--out={out}").exit_code, server.queries) == (2, [])


def test_a_file_of_the_users_is_replaced_only_when_named(server, command):
    Path("weather.csv").write_text("mine")
    assert (command().exit_code, server.queries, Path("weather.csv").read_text()) == (2, [], "mine")
    assert [command("--out=weather.csv").exit_code, command().exit_code] == [0, 0]


@pytest.mark.parametrize(("old", "new"), [("time", "# checked\ntime"), ("\n", "\r\n"), ("T", " "), (".", ".1")])
def test_a_download_that_was_edited_is_kept(server, command, old, new):
    file = Path("weather.csv")
    assert (command().exit_code, command().exit_code) == (0, 0)
    text = file.read_text()
    if old == ".":  # the last value alone
        if not provenance._mark_of(file):
            pytest.skip("this file system has no extended attributes")
    else:
        file.unlink()
        file.write_text(text)  # with no mark, as a copy is
        assert command().exit_code == 0
        file.unlink()
    file.write_bytes(edited := new.join(text.rsplit(old, 1)).encode())
    assert (command().exit_code, file.read_bytes()) == (2, edited)
