"""Writes the files of this folder with other programs' writers. README.md says how to run it."""

import datetime
import decimal
import pathlib
import shutil
import subprocess
import tempfile
import zoneinfo

import duckdb
import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import xlsxwriter

HERE = pathlib.Path(__file__).resolve().parent
IDS = [101, 102, 103, 9007199254740]
TEXTS = ["rocket orbit moon", "café crème sugar", None, "goal match keeper"]
TIMES = [datetime.datetime(2024, 3, day, 14, 30) for day in (4, 5, 6, 7)]


def parquet() -> None:
    table = pa.table({"id": IDS, "text": TEXTS, "at": pa.array(TIMES, pa.timestamp("us"))})
    for codec in ("none", "snappy", "gzip", "zstd", "brotli", "lz4"):
        pq.write_table(table, HERE / f"arrow-{codec}.parquet", compression=codec, row_group_size=3, store_schema=False)
    encodings = {"id": "DELTA_BINARY_PACKED", "text": "DELTA_BYTE_ARRAY"}
    pq.write_table(table, HERE / "arrow-v2.parquet", data_page_version="2.0", use_dictionary=False, column_encoding=encodings)
    pq.write_table(table, HERE / "arrow-int96.parquet", flavor="spark", write_page_checksum=True)
    tokyo = [time.replace(tzinfo=zoneinfo.ZoneInfo("Asia/Tokyo")) for time in TIMES]
    types = {
        "post": [{"title": "rocket", "body": "orbit moon"}, None, {"title": None, "body": "comet"}, {"title": "goal", "body": "match"}],
        "lines": [["rocket", None, "orbit"], [], None, ["goal"]],
        "tokens": [["The", "a b", "C"], [], None, ["x", "y", "z"]],
        "zoned": pa.array(tokyo, pa.timestamp("ns", "Asia/Tokyo")),
        "day": [time.date() for time in TIMES],
        "price": [decimal.Decimal(text) for text in ("1.50", "-2.25", "0.00", "10.00")],
        "score": [1.0, float("nan"), None, 2.5],
    }
    pq.write_table(pa.table(types), HERE / "arrow-types.parquet", store_schema=False)
    duckdb.from_arrow(table).write_parquet(str(HERE / "duckdb.parquet"))
    bomb = pa.table({"text": ["a" * (64 << 20)]})
    pq.write_table(bomb, HERE / "bomb.parquet", compression="brotli", write_statistics=False)


def workbooks() -> None:
    rows = [("id", "text", "at"), *zip(IDS, TEXTS, TIMES)]
    book = openpyxl.Workbook()
    book.active.title = "Notes"
    book.active.append(["Exported from the help desk"])
    sheet = book.create_sheet("Tickets")
    for row in [("Tickets of March",), (), *rows]:
        sheet.append(row)
    hidden = book.create_sheet("Old")
    hidden.sheet_state = "hidden"
    for row in rows:
        hidden.append(row)
    book.create_sheet("Empty")
    book.save(HERE / "openpyxl.xlsx")

    # This has inline strings, the 1904 date system, a sheet for each two rows, rich text and a formula.
    with xlsxwriter.Workbook(HERE / "xlsxwriter.xlsx", {"date_1904": True, "constant_memory": True}) as other:
        formats = [other.add_format({"num_format": code}) for code in ("#,##0.00", "General", "dd/mm/yy")]
        for part in (rows[1:3], rows[3:]):
            page = other.add_worksheet()
            page.write_row(0, 1, rows[0])
            for number, row in enumerate(part, 1):
                for column, value in enumerate(row):
                    page.write(number, 1 + column, value, formats[column])
                if row[1] == TEXTS[0]:
                    page.write_rich_string(number, 2, "roc", other.add_format({"bold": True}), "ket orbit", " moon")
                if row[1] == TEXTS[3]:
                    page.write_formula(number, 2, '="goal match "&"keeper"', None, TEXTS[3])


def archives() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = pathlib.Path(name, "posts")
        (folder / ("deep" * 30)).mkdir(parents=True)
        (folder / "a.txt").write_text("rocket\norbit moon")
        (folder / "b-é.jsonl").write_text('{"text": "café crème sugar"}\n')
        (folder / ("deep" * 30) / "c.csv").write_text("id,text\n1,goal match keeper\n")
        (folder / ".hidden").write_text("these words stay unread")
        (folder / "index.csv").write_text("file,year\na.txt,2024\nb.txt,2025\n")
        shutil.copy(HERE / "duckdb.parquet", folder / "more.parquet")
        tar = "tar --sort=name --owner=0 --group=0 --numeric-owner --mtime=2024-03-04"
        paths = "find posts | LC_ALL=C sort"
        for output, command in {
            "gnu.tar.gz": f"{tar} --format=gnu -cz posts",
            "pax.tar.bz2": f"{tar} --format=pax -cj posts",
            "infozip.zip": f"{paths} | zip -qX -@ out.zip && cat out.zip",
            "infozip-piped.zip": f"{paths} | zip -qX -Z bzip2 -@ - | cat",
            "encrypted.zip": "zip -qX -P secret - posts/a.txt | cat",
            "sparse.tar.gz": f"truncate -s 1T hole.txt && {tar} --sparse -cz hole.txt",
        }.items():
            (HERE / output).write_bytes(subprocess.run(command, shell=True, cwd=name, check=True, capture_output=True).stdout)


parquet()
workbooks()
archives()
