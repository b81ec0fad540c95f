"""Reads a workbook with openpyxl, or writes the same sample with openpyxl and XlsxWriter."""

import json
import sys
from datetime import date, datetime, time, timedelta

import openpyxl
import xlsxwriter
from openpyxl.utils.datetime import CALENDAR_MAC_1904

HEADER = ["k", "code", "total", "day", "at", "clock", "took", "paid"]
AT = datetime.fromisoformat("2024-04-03T07:30:00.250")
ROW = [1, "007 😀\n<", 12.5, date(2024, 4, 3), AT, time(7, 30), timedelta(hours=36), True]
FORMATS = ["0", "@", "0.00", "dd.mm.yy", "m/d/yy h:mm", "h:mm AM/PM", "[h]:mm", "General"]


def read(path: str) -> None:
    sheet = openpyxl.load_workbook(path).active
    rows = [[[cell.data_type, cell.value] for cell in row] for row in sheet.iter_rows()]
    layout = {"frozen": sheet.freeze_panes, "bold": sheet["A1"].font.b}
    print(json.dumps({"rows": rows, **layout}, default=lambda value: value.isoformat()))


def with_openpyxl(path: str, row: list[object], is_1904: bool = False, **options: bool) -> None:
    book = openpyxl.Workbook(**options)
    if is_1904:
        book.epoch = CALENDAR_MAC_1904
    sheet = book.create_sheet("Orders")
    sheet.append(HEADER)
    sheet.append(row)
    book.save(path)


def with_xlsxwriter(path: str, row: list[object], **options: bool) -> None:
    with xlsxwriter.Workbook(path, options) as book:
        sheet = book.add_worksheet("Orders")
        sheet.write_row(0, 0, HEADER)
        for at, value in enumerate(row):
            sheet.write(1, at, value, book.add_format({"num_format": FORMATS[at]}))


def write(folder: str) -> None:
    with_openpyxl(f"{folder}/openpyxl.xlsx", ROW)
    with_openpyxl(f"{folder}/openpyxl-1904.xlsx", ROW, is_1904=True)
    with_openpyxl(f"{folder}/openpyxl-iso.xlsx", ROW, iso_dates=True)
    with_openpyxl(f"{folder}/openpyxl-stream.xlsx", ROW, write_only=True)
    with_openpyxl(f"{folder}/openpyxl-formula.xlsx", ["=3-2", *ROW[1:]])
    with_xlsxwriter(f"{folder}/xlsxwriter.xlsx", ROW)
    with_xlsxwriter(f"{folder}/xlsxwriter-1904.xlsx", ROW, date_1904=True)
    with_xlsxwriter(f"{folder}/xlsxwriter-stream.xlsx", ROW, constant_memory=True)
    with_xlsxwriter(f"{folder}/xlsxwriter-formula.xlsx", ["=3-2", *ROW[1:]])


{"read": read, "write": write}[sys.argv[1]](sys.argv[2])
