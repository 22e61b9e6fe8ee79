import zipfile
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

import narrsel

EXPECTED = [(0.7, 1000, "independent", None), (0.55, 20, "self-fulfilling", 0.25)]
CLEAN = "q,n,law,delta\n0.7,1000,independent,\n0.55,20,self-fulfilling,0.25\n"
FRAME = pd.DataFrame(EXPECTED, columns=["q", "n", "law", "delta"])


def points(source):
    sweep = narrsel.sweep(source, periods=1, runs=1, seed=1)
    return [(it.scenario.q, it.scenario.n, it.scenario.law, it.scenario.delta) for it in sweep]


def saved(content):
    Path("points.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    return "points.csv"


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN.encode("utf-8-sig"),
        CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
        CLEAN.replace(",", ";").replace(".", ","),
        "sep=;\n" + CLEAN.replace(",", ";"),
        "Sweep over q, n, and the law,,,\n,,,\n" + CLEAN.replace("\n", "\n\n") + ",,,\n",
        "Café\n".encode("cp1252") + CLEAN.encode(),
        CLEAN.replace("q,n,law", " Q , N ,Law").replace("0.7", "70%").replace("1000", "1E+03"),
        '"","q","n","law","delta"\n"1",0.7,1000,"independent",NA\n"2",0.55,20,"self-fulfilling",0.25\n',
        "q,n,law,delta,note\n0.7,1000,independent,,first try\n# not this one\n0.55,20,self-fulfilling,0.25,\n",
        FRAME.to_csv(),
    ],
)
def test_a_table_as_people_save_it_gives_the_clean_points(content):
    assert points(saved(content)) == EXPECTED


def test_a_data_frame_and_a_workbook_give_the_clean_points():
    assert points(FRAME) == EXPECTED
    with pd.ExcelWriter("points.xlsx") as book:
        pd.DataFrame({"Read me": ["The points are on the next sheet"]}).to_excel(book, sheet_name="About")
        FRAME.to_excel(book, sheet_name="Design", startrow=2, startcol=1, index=False)
    assert points("points.xlsx") == EXPECTED


def test_one_column_may_have_decimal_commas():
    assert [point[0] for point in points(saved("q\n0,7\n0,55\n"))] == [0.7, 0.55]


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("", "is empty"),
        ("q,n\n", "no points"),
        ("q,perods\n0.5,5\n", "line 1: the header 'perods'.*'periods'"),
        ("q,Q\n0.5,0.6\n", "'q' is varied twice"),
        ("q,p\n0.5,0.8\n0,6,0,8\n", "line 3.*decimal comma"),
        ("q,p\n0.5,0.8\n,0.7\n", "line 3: q is empty"),
        ("q,p\n0.5,0.8\n1.5,0.7\n", "line 3: q is '1.5'"),
        ("q,p\n#DIV/0!,0.8\n0.5,0.7\n", "line 2: q is '#DIV/0!'"),
        ("q;n\n0,5;1.000\n", "line 2: 1.000 is ambiguous"),
        ('q,law\n0.5,"independent\n', "quotes"),
        ("q,delta\n0.5,0.5\n", "'delta' has no effect"),
        (b"PK\x03\x04junk", "cannot be read as .xlsx"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "not a text file"),
        ("q\n" + "0.5\n" * 100_001, "limit of 100,000 points"),
    ],
    ids=lambda value: ascii(value[:20]),
)
def test_an_ambiguous_table_names_the_cause_and_the_line(content, words):
    with pytest.raises(narrsel.InputError, match=words):
        points(saved(content))


def test_a_formula_is_never_evaluated_and_a_zip_bomb_is_not_unpacked():
    book = openpyxl.Workbook()
    for row in (["q", "delta"], [0.5, "=1/2"]):
        book.active.append(row)
    book.save("formula.xlsx")
    with pytest.raises(narrsel.InputError, match="row 2: a formula has no saved value"):
        points("formula.xlsx")
    with zipfile.ZipFile("bomb.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings.xml", b" " * 101_000_000)
    with pytest.raises(narrsel.InputError, match="limit of 100 MB"):
        points("bomb.xlsx")
