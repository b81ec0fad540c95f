"""Writes the rows of workbook.ts in openpyxl's write-only mode, or reads a workbook in its read-only mode."""

import resource
import sys
from datetime import date, datetime, timedelta

import openpyxl

CITIES = ["Oslo", "Bern", "Lima", "São Paulo"]


def write(path: str, count: str) -> None:
    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet()
    sheet.append(["id", "customer", "city", "total", "day", "placed", "paid"])
    first_day, first_time = date(2024, 1, 1), datetime.fromisoformat("2024-01-01")
    for n in range(int(count)):
        day, placed = first_day + timedelta(n % 365), first_time + timedelta(0, n)
        total = n * 7919 % 100000 / 100
        sheet.append([n, f"customer {n}", CITIES[n % 4], total, day, placed, n % 3 == 0])
    book.save(path)


def read(path: str) -> None:
    rows = openpyxl.load_workbook(path, read_only=True).active.values
    print("rows", sum(1 for _ in rows) - 1)


{"write": write, "read": read}[sys.argv[1]](*sys.argv[2:])
print("peak", resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)
