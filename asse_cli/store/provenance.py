"""Whether a file that no manifest lists is one that asse wrote, in any release, and that nobody has edited since.

A table shows that in its columns and in its exact form, which a spreadsheet or pandas does not keep. Where the file
system has extended attributes, the file also carries its digest, by which even one changed digit is noticed.
"""

import codecs
import os
import re
import sys
from contextlib import suppress
from pathlib import Path

from asse_cli.digests import file_digest

ATTRIBUTE = "user.asse.digest"
CELL = rb'(?:"(?:[^"]|"")*"|[-+0-9.e: ]*Z?|true|false|nan|-?inf)'

# The columns of each table, joined by commas. A column that a later release adds goes in as optional.
COLUMNS = {
    "samples": "sample_id,split,round,.+",
    "solutions": "sample_id,(time,)?status,iterations,.+",
    "fits": "method,output,round,e_asse,splits,depth,seconds(,[a-z_]+_seconds)+(,label)?(,time,step)?",
    "predictions": "method,sample_id,.+|.+,outside,solvable",  # of a run, or from `predict`
    "statistics": "method,output,statistic,value,low,high,estimator,unit(,warning)?(,label)?(,skipped)?",
    "metrics": "method,output,metric,value,unit(,label)?",
    "costs": "method,index,value,validation_value,error_pct",
    "sobol": "method,output,input,first,total(,label)?",
    "risks": r"method,event,probability,low,high,(\w+_with_failures,){3}hours_per_year,estimator(,warning)?(,label)?",
    "tail": "sample_id,(asse_)*weight,.+",
    "schedule": "gen,pg,vg,share,qg,label(,time)?",
    "margins": "event,limit,scheduled,margin,unit,price,probability,label(,time)?",
    "violations": "event,limit,samples,mean_excess,largest_excess,unit,label",
    "reliability": "scope,index,value,low,high,label,soft_share,warning",
    "contingencies": r"contingency,label,event,probability,low,high,(\w+,){8}splits,counted",
    "criticality": "element,label,share,excess,outage_probability,share_low,share_high",
    "comparison": "alternative,output,statistic,value,difference,low,high,unit,label,value_low,value_high",
    "ranking": r"rank,alternative,output,statistic,value,difference,low,high,unit,annual_cost(,unsolved\w*){3}",
}
BY_STEP = ("statistics", "risks", "metrics", "sobol", "contingencies")
COLUMNS |= {f"step_{table}": f"time,{COLUMNS[table]},step" for table in BY_STEP}
COLUMNS["sweep"] = f".+,{COLUMNS['metrics']}"
COLUMNS |= {f"sweep_{table}": f".+,{COLUMNS[table]}" for table in ("statistics", "risks")}

# The exact form of other files, or of their beginning, by name.
PAGE = rb"""<!DOCTYPE html>\n.{,200}content="default-src 'none'; script-src 'unsafe-inline'; style-src"""
FORMS = {
    "manifest.json": rb'\{\n "format": |\{?\s*\Z',
    **dict.fromkeys(("summary.json", "comparison.json"), rb'\{\n "trusted": '),
    "fitted.yaml": rb"# What was fitted to the series\.",
    **dict.fromkeys(("report.html", "sweep.html", "compare.html"), PAGE),
    "weather.csv": rb"# Weather data by Open-Meteo[^\n]*\n(# (Requested with|Each row has|Site \d+:) [^\r\n]*\n)+"
    rb"time \(UTC\)(,wind\d+ \(m/s\) at 100 m,solar\d+ \(W/m2\))+\n([-\d]{10}T\d\d:\d\d,[-\d.e,]+\n)*+\Z",
}


def mark(path: Path) -> None:
    if sys.platform == "linux":
        with suppress(OSError):
            os.setxattr(path, ATTRIBUTE, file_digest(path).encode())


def is_ours(path: Path, table: str | None = None) -> bool:
    """Whether `path` is as asse wrote it: this table of `COLUMNS`, or else one of `FORMS` or any table."""
    try:
        if marked := _mark_of(path):
            return marked == file_digest(path)
        if table is None and path.name in FORMS:
            return re.match(FORMS[path.name], path.read_bytes(), re.DOTALL) is not None
        columns = _csv_columns(path) if path.suffix.lower() == ".csv" else _parquet_columns(path)
    except (OSError, ValueError):
        return False
    return re.fullmatch(COLUMNS[table] if table else ".+", ",".join(columns)) is not None


def _mark_of(path: Path) -> str | None:
    if sys.platform == "linux":
        with suppress(OSError):
            return os.getxattr(path, ATTRIBUTE).decode()
    return None


def _csv_columns(path: Path) -> list[str]:
    """Empty unless it has a byte-order mark, all of its text in quotes, and full rows that end in a bare newline."""
    with path.open("rb") as file:
        header = file.readline()
        names = re.findall(rb'"((?:[^"]|"")*)"', header)
        row = re.compile(b"%s(?:,%s){%d}\n" % (CELL, CELL, len(names) - 1))
        is_exact = header == codecs.BOM_UTF8 + b'"%s"\n' % b'","'.join(names) and all(map(row.fullmatch, file))
    return [name.decode() for name in names] if is_exact else []


def _parquet_columns(path: Path) -> list[str]:
    """Empty if it has the column statistics that other writers add."""
    import pyarrow.parquet as pq

    with pq.ParquetFile(path) as file:
        has_statistics = file.num_row_groups and file.metadata.row_group(0).column(0).is_stats_set
        return [] if has_statistics else file.schema_arrow.names
