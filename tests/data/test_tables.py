import openpyxl
import pandas as pd
import pytest

from eegbook.data.formats.tables import read_table

CLEAN = "file,onset,mood,level\na.edf,1.5,müde,1\nb.edf,12.25,NA,2\n"
EXPECTED = {
    "file": ["a.edf", "b.edf"],
    "onset": [1.5, 12.25],
    "mood": ["müde", "NA"],
    "level": [1, 2],
}
GERMAN = "file;onset;mood;level\r\na.edf;1,5;müde;1\r\nb.edf;12,25;NA;2"


def values(path, **options):
    table = read_table(path, ["file"], **options)
    return {name: table.values(name).tolist() for name in table.cells}


@pytest.fixture
def saved(tmp_path):
    def save(content):
        path = tmp_path / "trials.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return save


FORMS = {
    "clean": CLEAN,
    "mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 without mark": CLEAN.encode("utf-16-be"),
    "semicolons": GERMAN,
    "excel hint": "sep=;\n" + GERMAN,
    "old mac": CLEAN.replace("\n", "\r"),
    "header": CLEAN.replace("file,onset,mood", ' File , "ONSET",Mood\u00a0'),
    "empty rows": CLEAN.replace("\n", "\n,,,\n\n"),
    "empty column": CLEAN.replace("\n", ",\n"),
    "title": "Sleep study; spring, 2nd run\n\n" + CLEAN,
    "joined": CLEAN.replace("b.edf", "file,onset,mood,level\nb.edf"),
    "quoted commas": CLEAN.replace("1.5", '"1,5"').replace("12.25", '"12,25"'),
    "whole with point": CLEAN.replace(",1\n", ",1.0\n"),
    "split accent": CLEAN.replace("ü", "u\u0308"),
}


@pytest.mark.parametrize("form", FORMS)
def test_untidy_text_gives_the_clean_result(saved, form):
    assert repr(values(saved(FORMS[form]))) == repr(EXPECTED)


def test_a_spreadsheet_with_notes_in_front(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Notes"])
    sheet = book.create_sheet()
    for row in (["Title"], [], list(EXPECTED), *zip(*EXPECTED.values(), strict=True)):
        sheet.append(row)
    book.save(tmp_path / "trials.xlsx")
    assert repr(values(tmp_path / "trials.xlsx")) == repr(EXPECTED)


@pytest.mark.parametrize(
    "form", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "utf-32-le"]
)
def test_unicode_is_read_in_each_of_its_forms(saved, form):
    assert values(saved(CLEAN.encode(form))) == EXPECTED


def test_a_code_page_must_be_named(saved):
    with pytest.raises(ValueError, match="trials.csv.*code page.*encoding="):
        values(saved(CLEAN.encode("cp1252")))
    assert values(saved("file\nсон".encode("cp1251")), encoding="cp1251") == {"file": ["сон"]}


def test_text_stays_text(saved):
    found = values(saved("file,code,word\n=1+1,007,None\nTRUE,10,null\n"))
    assert found == {"file": ["=1+1", "TRUE"], "code": ["007", "10"], "word": ["None", "null"]}


def test_thousands(saved):
    path = saved("file;n\na;1.234\nb;2,5\nc;1.234.567\nd;1 234,5")
    with pytest.raises(ValueError, match=r"line 2.*'1\.234'.*decimal="):
        values(path)
    assert values(path, decimal=",")["n"] == [1234, 2.5, 1234567, 1234.5]


def test_a_slip_among_numbers_is_refused_and_a_gap_is_missing(saved):
    with pytest.raises(ValueError, match="line 4: n is '4o', among numbers.*classes="):
        values(saved("file,n\na,1\nb,2\nc,4o"))
    assert values(saved("file,n\na,1\nb,NA"))["n"] == [1, pd.NA]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("file,n\n", "no rows"),
        ("path,n\na,1", "no column file.*path, n"),
        ("file,n,N\na,1,2", "more than one column 'n'"),
        ("file,n\na,1,5", "line 2: more cells.*decimal comma"),
        (b"PK\x03\x04\x00\xff", "Save it in UTF-8"),
    ],
)
def test_bad_tables_name_the_cause(saved, content, message):
    with pytest.raises(ValueError, match=f"trials.csv.*{message}"):
        values(saved(content))
