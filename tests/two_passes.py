"""The tables of a tiny instance, as texts to which a test adds a column."""

import csv
import logging
import re

MIDNIGHT, HOUR = 1_777_334_400_000, 3_600_000  # 2026-04-28
DAY = "2026-04-28T"
TABLES = {
    "tasks": "task,satellite,size\na,TERN-1,1\nb,TERN-2,1\n",
    "windows": (
        "window,satellite,antenna,start,end\n"
        f"W1,TERN-1,Nome,{DAY}04:00Z,{DAY}04:10Z\nW2,TERN-2,Kiel,{DAY}08:00Z,{DAY}08:10Z\n"
    ),
    "antennas": "antenna,setup\nNome,30\nKiel,30\n",
    "satellites": "satellite,storage\nTERN-1,9\nTERN-2,9\n",
    "eligibility": "window,task\nW1,a\nW2,b\n",
    "outages": f"antenna,start,end\nNome,{DAY}01:00Z,{DAY}02:00Z\nKiel,{DAY}02:00Z,{DAY}03:00Z\n",
    "failures": f"antenna,start,end\nNome,{DAY}01:00Z,{DAY}02:00Z\nKiel,{DAY}02:00Z,{DAY}03:00Z\n",
    "bookings": (
        f"satellite,antenna,start,end\nTERN-1,Nome,{DAY}04:01Z,{DAY}04:09Z\nTERN-2,Kiel,{DAY}08:01Z,{DAY}08:09Z\n"
    ),
}
SPAN = f"{DAY}01:00Z,{DAY}02:00Z"


def plus(table, header, first, second):
    rows = zip(TABLES[table].splitlines(), (header, first, second), strict=True)
    return {table: "".join(f"{row},{more}\n" for row, more in rows)}


def warnings(caplog):
    return "\n".join(record.message for record in caplog.records if record.levelno >= logging.WARNING)


def lines_to_paste(error):
    """The header and the answers that a refusal offers for columns.csv."""
    return re.search(r"(?s)\n(table,header,meaning\n.*)", str(error))[1] + "\n"


def answers_in(error):
    """Those answers, as `--column` takes them."""
    rows = csv.DictReader(lines_to_paste(error).splitlines())
    return [f"{row['table']}:{row['header']}={row['meaning']}" for row in rows]
