"""Tells a workbook from other files, and holds it to the limits before it is parsed."""

import io
import re
import zipfile

from gavel.errors import InputError, Problem
from gavel.mission import limits

WORKBOOK_SUFFIXES = (".xlsx", ".xlsm")
OTHER_SUFFIXES = (".xls", ".xlsb", ".ods", ".fods", ".numbers")
SAVE_ADVICE = 'Open it, and use "Save As" to make an .xlsx workbook or "CSV UTF-8".'

_ZIP, _OLD_OFFICE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_MOST_PARTS = 10_000
_FILLED_ROW = re.compile(rb"</(?:\w+:)?(?:v|is)>")
_SHEET_DATA = re.compile(rb"<(?:\w+:)?(?:worksheet|sst)\b")
# Excel's "Strict Open XML" is the same XML under other names.
_STRICT_NAMES = {
    b"purl.oclc.org/ooxml/%b/%b" % names: b"schemas.openxmlformats.org/%b/2006/%b" % names
    for names in ((b"spreadsheetml", b"main"), (b"officeDocument", b"relationships"))
}


def is_workbook(data: bytes) -> bool:
    """Whether it is a spreadsheet's own file, be it of a kind that Gavel reads or not."""
    return data.startswith((_ZIP, _OLD_OFFICE))


def unpack(data: bytes, file: str) -> io.BytesIO:
    """The workbook again without compression, so that its parts' sizes are the true ones."""
    if data.startswith(_OLD_OFFICE):
        message = "this is an .xls workbook, or one with a password, which Gavel does not read."
        raise InputError(Problem(f"{message} {SAVE_ADVICE}", file))
    plain = io.BytesIO()
    if data.count(b"PK\x01\x02") > _MOST_PARTS:
        raise _too_large(file, f"has more parts than the limit of {_MOST_PARTS:,}")
    with zipfile.ZipFile(io.BytesIO(data)) as archive, zipfile.ZipFile(plain, "w") as copy:
        parts = {part.filename: part for part in archive.infolist()}
        if "[Content_Types].xml" not in parts or "xl/workbook.bin" in parts:
            kind = "an .ods file" if "content.xml" in parts else "an archive"
            message = f"this is {kind}, not an .xlsx workbook. {SAVE_ADVICE}"
            raise InputError(Problem(message, file))
        if sum(part.file_size for part in parts.values()) > limits.FILE_BYTES:
            raise _too_large(
                file, f"unpacks to over the size limit of {limits.FILE_BYTES >> 20} MiB"
            )
        elements = {True: 0, False: 0}
        for name, part in parts.items():
            if part.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise zipfile.BadZipFile("no spreadsheet packs its files so")
            with archive.open(part) as stream:
                content = stream.read(part.file_size)
            if not re.search(r"/(media|drawings|charts|pivotCache)/|calcChain|comments", name):
                is_data = bool(_SHEET_DATA.search(content[:4096]))
                elements[is_data] += content.count(b"<") - content.count(b"</")
                _check_elements(file, elements[True], elements[False], content)
                for strict, usual in _STRICT_NAMES.items():
                    content = content.replace(strict, usual)
                copy.writestr(name, content)
    return plain


def _check_elements(file: str, in_cells: int, others: int, content: bytes) -> None:
    if content.count(b"row>") > limits.TASKS and in_cells <= limits.WORKBOOK_ELEMENTS:
        rows = sum(bool(_FILLED_ROW.search(row)) for row in content.split(b"row>", limits.ROWS))
        if rows > limits.TASKS + 1:
            raise _too_large(file, f"has a sheet with more rows than the limit of {limits.TASKS:,}")
    for count, limit, kind in (
        (in_cells, limits.WORKBOOK_ELEMENTS, "cells"),
        (others, limits.WORKBOOK_ELEMENTS // 10, "styles and names"),
    ):
        if count > limit:
            raise _too_large(file, f"is over the limit of {limit:,} XML elements for {kind}")


def _too_large(file: str, trouble: str) -> InputError:
    advice = 'Copy the tasks to a new workbook, split them, or save them as "CSV UTF-8".'
    return InputError(Problem(f"the workbook {trouble}. {advice}", file))
