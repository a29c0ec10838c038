"""A table gives the same instance however it was saved."""

import csv
import datetime
import gzip
import io
import re
import shutil
import zipfile
from pathlib import Path

import openpyxl
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import xlwt
from two_passes import answers_in

from skerry.core.errors import InputError
from skerry.core.formats.instances import read_instance
from skerry.core.model.instance import NEVER

FIXTURE = Path(__file__).parents[2] / "fixtures" / "instance-v1"
TABLES = ("tasks", "windows", "antennas", "eligibility")
TASKS = (FIXTURE / "tasks.csv").read_text("utf-8")
HEADER, BODY = TASKS.split("\n", 1)


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(FIXTURE, tmp_path / "instance")


def assert_same(instance):
    assert instance.fingerprint == read_instance(FIXTURE).fingerprint


def test_the_stored_format_reads_as_it_always_has():
    instance = read_instance(FIXTURE)
    tasks, windows, midnight = instance.tasks, instance.windows, 1_777_334_400_000
    assert instance.instants
    assert tasks.name.to_pylist() == ["007", "NA", "T4", "Zürich"]
    assert instance.satellites.take(tasks.satellite).to_pylist() == ["TERN-1", "TERN-1", "TERN-2", "TERN-2"]
    assert tasks.size.tolist() == [28577.5, 1234, 12000, 950]
    assert tasks.priority.tolist() == [3, 1.5, 10, 1]
    assert tasks.release.tolist() == [midnight - 10_756_000, midnight - 10_697_750, -NEVER, midnight - 7_200_000]
    assert tasks.deadline[3] == NEVER
    assert (windows.start[0], windows.end[0]) == (midnight + 1000, midnight + 502_000)
    assert windows.rate.tolist() == [450, 1200.5, 450]
    assert instance.antennas.setup.tolist() == [45_000, 43_500]
    assert (instance.listing.window.tolist(), instance.listing.task.tolist()) == ([0, 0, 1, 2], [0, 1, 3, 2])


def quote_all(text):
    out = io.StringIO()
    csv.writer(out, quoting=csv.QUOTE_ALL).writerows(csv.reader(io.StringIO(text)))
    return out.getvalue()


GERMAN = TASKS.replace(",", ";").replace("28577.5", "28.577,5").replace("1234", "1.234").replace(";1.5", ";1,5")
SAVED_AS = {
    "marked": TASKS.encode("utf-8-sig"),
    "crlf": TASKS.replace("\n", "\r\n"),
    "cr": TASKS.replace("\n", "\r"),
    "german": GERMAN,
    "sep line": "sep=;\r\n" + GERMAN,
    "thousands": TASKS.replace("28577.5", '"28,577.5"').replace("1234", '"1,234"').replace("12000", "12 000"),
    "title": 'Tasks, size and priority\n"Exported; 27 April"\n\n' + TASKS,
    "empty rows and columns": ",,\n" + re.sub(r"(?m)^(.+)$", r",\1,,", TASKS).replace("\n,NA", "\n\n  \n,,,,,,,,\n,NA"),
    "quoted": quote_all(TASKS),
    "padded": TASKS.replace(",", " , "),
    "padded and quoted": quote_all(TASKS).replace('","', '" , "'),
    "short rows": TASKS.replace(",,\n", "\n"),
    "joined": TASKS.replace("\nT4", f"\n{HEADER}\nT4"),
    "comments": "# tasks\n" + TASKS + "# the end\n",
    "totals": TASKS + "Total,,42761.5,,,14.5\n",
    "units row": f"{HEADER}\n,,,UTC,UTC,-\n{BODY}",
    "fenced": f"```csv\n{TASKS}```\n",
    "synonyms": "ID,Spacecraft,Data Volume,releaseTime,DUE_UTC,Weight\n" + BODY,
}


@pytest.mark.parametrize("form", SAVED_AS)
def test_csv_as_people_save_it(folder, form):
    content = SAVED_AS[form]
    (folder / "tasks.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    assert_same(read_instance(folder))


def first_name(folder, name, saved_as, **options):
    (folder / "tasks.csv").write_bytes(f"task,size\n{name},1\n".encode(saved_as))
    return read_instance(tasks=folder / "tasks.csv", windows={}, **options).tasks.name[0].as_py()


@pytest.mark.parametrize(
    ("name", "encoding", "line"),
    [("北京站", "gbk", 2), ("Tromsø", "cp1252", 2), ("Уфа", "cp1251", 2), ("a", "utf-16", 1), ("a", "utf-16-be", 1)],
)
def test_text_is_utf_8_or_what_the_option_names(folder, name, encoding, line):
    with pytest.raises(InputError, match=rf"tasks.csv, line {line}: .*--encoding"):
        first_name(folder, name, encoding)
    assert first_name(folder, name, encoding, encoding=encoding) == name


def test_a_compressed_table(folder):
    (folder / "tasks.csv").unlink()
    (folder / "tasks.csv.gz").write_bytes(gzip.compress(TASKS.encode()))
    assert_same(read_instance(folder))


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("tasks.csv", "task,size\nä,1\nö,1\n".encode() + b"\xfc,1\n", "line 4: the text is not UTF-8"),
        ("tasks.csv", b"PK\x03\x04\x00\x00\x08\xff", "line 1: the text is not UTF-8"),
        ("tasks.csv", b'task,size\n"a,1\nb,2\n', "line 2: a quoted cell"),
        ("tasks.csv", b'task,size,note\na,1,"x\nb,2,"y\nc,3,z\n', "line 2: a quoted cell"),
        ("tasks.csv", b"task,size\na,1\nb,1,234\n", "line 3: 'b,1,234' has 3 cells"),
        ("tasks.csv", b"task,size,Size\na,1,2\n", "columns 2 and 3 are both"),
        ("tasks.csv", b"a,1\nb,2\n", "no column 'task'"),
        ("tasks.parquet", b"task,size\n", "as Parquet"),
        ("tasks.xlsx", b"task,size\n", "as a workbook"),
    ],
)
def test_damaged_files_are_refused(folder, name, content, message):
    (folder / "tasks.csv").unlink()
    (folder / name).write_bytes(content)
    with pytest.raises(InputError, match=message):
        read_instance(folder)


def test_spaces_inside_quotes_belong_to_the_name(folder):
    (folder / "tasks.csv").write_text('task,size\n" a ",1\n a ,2\n"x, ""y""\nz" ," 3 "\n5" dish,4\n')
    names = read_instance(tasks=folder / "tasks.csv", windows={}).tasks.name
    assert names.to_pylist() == [" a ", "a", 'x, "y"\nz', '5" dish']


def test_a_task_may_be_called_total():
    assert len(read_instance(tasks={"task": ["a", "b", "Total"], "size": [1, 2, 4]}, windows={}).tasks) == 3


def typed_rows(table):
    def typed(column, text):
        if text and column in ("release", "deadline", "start", "end"):
            return datetime.datetime.fromisoformat(text.rstrip("Z"))
        return float(text) if text and column in ("size", "priority", "rate", "setup") else text or None

    with (FIXTURE / f"{table}.csv").open(encoding="utf-8") as file:
        return [{column: typed(column, text) for column, text in row.items()} for row in csv.DictReader(file)]


def save_workbook(path, sheets):
    workbook = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = workbook.create_sheet(title)
        for row in [["Plan for April"], [], list(rows[0]), *(list(row.values()) for row in rows)]:
            sheet.append([None, *row])
    workbook.save(path)
    return path


def test_one_workbook_with_a_sheet_for_each_table(tmp_path):
    assert_same(
        read_instance(save_workbook(tmp_path / "plan.xlsx", {name.title(): typed_rows(name) for name in TABLES}))
    )
    assert_same(read_instance(tmp_path))


def test_a_workbook_for_each_table_under_any_case(tmp_path):
    for name in TABLES:
        save_workbook(tmp_path / f"{name.upper()}.XLSX", {"Data": typed_rows(name)})
    (tmp_path / "~$TASKS.XLSX").write_text("lock")
    assert_same(read_instance(tmp_path))


def test_spreadsheet_cells_keep_their_meaning(tmp_path):
    tasks = [{"task": 7.0, "size": 1.234}, {"task": "007", "size": "2,5"}, {"task": 1.5, "size": 3}]
    windows = [{"antenna": 1, "start": 0, "duration": datetime.timedelta(hours=25)}]
    antennas = [{"antenna": "1", "setup": datetime.time(0, 1, 30)}]
    instance = read_instance(
        save_workbook(tmp_path / "a.xlsx", {"tasks": tasks, "windows": windows, "antennas": antennas})
    )
    assert instance.tasks.name.to_pylist() == ["7", "007", "1.5"]
    assert instance.tasks.size.tolist() == [1.234, 2.5, 3]
    assert (instance.windows.end[0], instance.antennas.setup[0]) == (90_000_000, 90_000)


@pytest.mark.parametrize("cell", ["#REF!", "=B4*2"])
def test_a_cell_with_no_value_does_not_pass_for_empty(tmp_path, cell):
    path = save_workbook(tmp_path / "tasks.xlsx", {"tasks": [{"task": "a", "size": 1, "priority": cell}]})
    with pytest.raises(InputError, match=re.escape(f"sheet 'tasks', row 4, column 'priority': '{cell}'")):
        read_instance(tasks=path, windows={})


def test_a_merged_cell_holds_for_each_of_its_rows(tmp_path):
    workbook = openpyxl.Workbook()
    for row in [["task", "size", "priority"], ["a", 1, 5], ["b", 1], ["c", 1]]:
        workbook.active.append(row)
    workbook.active.merge_cells("C2:C3")
    workbook.save(tmp_path / "tasks.xlsx")
    assert read_instance(tasks=tmp_path / "tasks.xlsx", windows={}).tasks.priority.tolist() == [5, 5, 1]


def save_open_document(path, *rows):
    spaces = {name: f"urn:oasis:names:tc:opendocument:xmlns:{name}:1.0" for name in ("office", "table", "text")}
    spaces["calcext"] = "urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0"
    declared = " ".join(f'xmlns:{name}="{space}"' for name, space in spaces.items())
    header = "".join(map(text_cell, ("task", "size", "priority")))
    body = "".join(f"<table:table-row>{row}</table:table-row>" for row in (header, *rows))
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr(
            "content.xml",
            f"<office:document-content {declared}><office:body><office:spreadsheet>"
            f'<table:table table:name="tasks">{body}</table:table>'
            "</office:spreadsheet></office:body></office:document-content>",
        )
    return path


def text_cell(text, more=""):
    return f'<table:table-cell office:value-type="string" {more}><text:p>{text}</text:p></table:table-cell>'


def test_an_open_document_has_its_merged_cells_and_its_errors(tmp_path):
    first = text_cell("a") + text_cell(1) + text_cell(5, 'table:number-rows-spanned="2"')
    second = text_cell("b") + text_cell(1) + "<table:covered-table-cell/>"
    path = save_open_document(tmp_path / "tasks.ods", first, second)
    assert read_instance(tasks=path, windows={}).tasks.priority.tolist() == [5, 5]
    error = text_cell("#REF!", 'office:string-value="" calcext:value-type="error"')
    save_open_document(path, text_cell(7, 'table:number-columns-repeated="2"') + error)
    with pytest.raises(InputError, match="row 2, column 'priority': '#REF!'"):
        read_instance(tasks=path, windows={})


def test_an_error_in_an_old_workbook_does_not_pass_for_empty(tmp_path):
    sheet = (workbook := xlwt.Workbook()).add_sheet("tasks")
    for row, cells in enumerate([("task", "size", "deadline"), ("a", 1)]):
        for column, cell in enumerate(cells):
            sheet.write(row, column, cell)
    sheet.row(1).set_cell_error(2, "#REF!")
    workbook.save(tmp_path / "tasks.xls")
    with pytest.raises(InputError, match="row 2, column 'deadline': '#REF!'"):
        read_instance(tasks=tmp_path / "tasks.xls", windows={})


@pytest.mark.filterwarnings("error::DeprecationWarning:skerry")
def test_no_default_of_calamines_that_is_to_change_is_relied_on(tmp_path):
    path = save_workbook(tmp_path / "tasks.xlsx", {"tasks": [{"task": "a", "size": 1}]})
    assert len(read_instance(tasks=path, windows={}).tasks) == 1


@pytest.mark.parametrize(
    "frame",
    [
        pa.Table.from_pylist,
        pd.DataFrame,
        lambda rows: pd.DataFrame(rows).astype("category"),
        lambda rows: pd.DataFrame(rows).astype(object),
        lambda rows: pd.DataFrame(rows).convert_dtypes(),
        lambda rows: pd.DataFrame(rows).set_index(next(iter(rows[0]))),
        pl.DataFrame,
        lambda rows: pl.LazyFrame(rows).with_columns(pl.col(pl.String).cast(pl.Categorical)),
    ],
)
def test_frames(frame):
    assert_same(read_instance(**{name: frame(typed_rows(name)) for name in TABLES}))


def test_parquet_and_a_table_in_place_of_the_folders(tmp_path):
    for name in TABLES:
        pq.write_table(pa.Table.from_pylist(typed_rows(name)), tmp_path / f"{name}.parquet", row_group_size=2)
    assert_same(read_instance(tmp_path))
    (tmp_path / "tasks.parquet").write_text("not read")
    assert_same(read_instance(tmp_path, tasks=FIXTURE / "tasks.csv"))


@pytest.mark.parametrize("names", [pa.array([7, 8]), pa.array([7.0, 8.0]), pa.array([7, 8]).dictionary_encode()])
def test_typed_names_become_text(names):
    assert read_instance(tasks={"task": names, "size": [1, 1]}, windows={}).tasks.name.to_pylist() == ["7", "8"]


def test_two_files_for_one_table_are_refused(folder):
    pq.write_table(pa.Table.from_pylist(typed_rows("tasks")), folder / "tasks.parquet")
    with pytest.raises(InputError, match=r"tasks\.parquet may hold tasks, beside .*tasks\.csv"):
        read_instance(folder)


def test_a_misnamed_file_is_pointed_out(folder):
    (folder / "antennas.csv").rename(folder / "antenas.csv")
    with pytest.raises(InputError, match=r"antenas\.csv may hold the antennas") as refusal:
        read_instance(folder)
    assert_same(read_instance(folder, columns=answers_in(refusal.value)))
    (folder / "tasks.csv").rename(folder / "tasks (2).csv")
    with pytest.raises(InputError, match=r"(?s)no tasks table.*tasks \(2\).csv may hold the tasks"):
        read_instance(folder)


@pytest.mark.parametrize("content", [HEADER, HEADER + "\n\n"])
def test_empty_tables_are_legal(folder, content):
    (folder / "eligibility.csv").unlink()
    (folder / "tasks.csv").write_text(content)
    instance = read_instance(folder)
    assert (len(instance.tasks), len(instance.windows)) == (0, 3)
