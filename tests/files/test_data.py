import re
import zipfile
from datetime import time, timedelta
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from numpy import inf, nan
from numpy.testing import assert_array_equal

from salib_sobolmatrix import SobolMatrixWarning, read, read_problem
from salib_sobolmatrix.files import ReadOptions, read_table

pytestmark = pytest.mark.usefixtures("flags")

DATA = Path(__file__).parents[3] / "shared" / "data"
VALUES = [[1.5, 2], [-3, 4.25]]

NAMED = {
    "csv": "a,b\n1.5,2\n-3,4.25\n",
    "padded": " a , b \n 1.5 , 2 \n -3 , 4.25",
    "comma and tab": "a,\tb\n1.5,\t2\n-3,\t4.25",
    "tsv": "a\tb\n1.5\t2\n-3\t4.25\n",
    "aligned": "    a     b\n  1.5     2\n   -3  4.25\n",
    "ruled": "a    b\n---- ----\n1.5  2\n-3   4.25\n",
    "crlf": "a,b\r\n1.5,2\r\n-3,4.25\r\n",
    "cr": "a,b\r1.5,2\r-3,4.25\r",
    "semicolons": "a;b\n1,5;2\n-3;4,25\n",
    "spaces and decimal commas": "a b\n1,5 2\n-3 4,25\n",
    "quoted decimal commas": 'a,b\n"1,5",2\n-3,"4,25"\n',
    "sep line": "sep=;\na;b\n1.5;2\n-3;4.25\n",
    "title": "Results of 3 May, final\n\na,b\n1.5,2\n-3,4.25\n",
    "padded title": "Results,\n,\na,b\n1.5,2\n-3,4.25\n",
    "title as wide": "Model results\na b\n1.5 2\n-3 4.25\n",
    "settings": "seed,42\na,b\n1.5,2\n-3,4.25\n",
    "comments": '# 5" pipe\na,b\n1.5,2\n# restarted\n-3,4.25\n',
    "savetxt": "# made today\n# a b\n1.5e+00 2.0e+00\n-3.0e+00 4.25e+00\n",
    "savetxt commas": "# a,b\n1.5,2\n-3,4.25\n",
    "empty rows": "\na,b\n\n1.5,2\n,\n-3,4.25\n\n\n",
    "trailing": "a,b,\n1.5,2,\n-3,4.25,\n",
    "trailing in runs": "a,b\n1.5,2,\n-3,4.25,\n",
    "trailing in header": "a,b,\n1.5,2\n-3,4.25\n",
    "pandas index": ",a,b\n0,1.5,2\n1,-3,4.25\n",
    "pandas index twice": ",Unnamed: 0,a,b\n0,0,1.5,2\n1,1,-3,4.25\n",
    "write.csv": '"","a","b"\n"1",1.5,2\n"2",-3,4.25\n',
    "write.table": '"a" "b"\n"7" 1.5 2\n"3" -3 4.25\n',
    "write.table unquoted": "a\tb\n1\t1.5\t2\n2\t-3\t4.25\n",
    "fortran": "a b\n0.15D+01 2.0d0\n-.3D+01 425.0D-02\n",
    "typeset minus": "a,b\n+1.5,200%\n\u22123,4.25\n",
    "units": "a,b\nm/s,kg\n1.5,2\n-3,4.25\n",
    "no units": "a,b\n-,-\n1.5,2\n-3,4.25\n",
    "commented units": "# a b\n# m s\n1.5 2\n-3 4.25\n",
    "bracketed units": "a b\n[-] [furlong]\n1.5 2\n-3 4.25\n",
    "totals": ",a,b\n0,1.5,2\n1,-3,4.25\nTotal,-1.5,6.25\n",
    "percent glued": "%a b\n1.5 2\n-3 4.25\n",
    "percent comments": '% Model,m.mph\n% Date,"May 3, 9:29"\n% a,b\n1.5,2\n% again\n-3,4.25\n',
    "percent above the header": "% two words\na b\n1.5 2\n-3 4.25\n",
    "percent and units": "% a,b\nm,kg\n1.5,2\n-3,4.25\n",
    "joined": "a,b\n1.5,2\n\ufeffa,b\n-3,4.25\n",
    "joined with titles": "Made at 9\na,b\nm,s\n1.5,2\nMade at 10\na,b\nm,s\n-3,4.25\n",
    "joined with an index": ",a,b\n0,1.5,2\n,a,b\n0,-3,4.25\n",
    "joined with percents": "%a b\n1.5 2\n%a b\n-3 4.25\n",
    "long header": "a,b,Errors,Warnings\n1.5,2\n-3,4.25\n",
    "quoted lines": '"a,b"\n"1.5,2"\n"-3,4.25"\n',
    "quoted lines with quotes": '"a;""b"""\n"1,5;2"\n"-3;4,25"\n',
    "quoted runs": 'a,b\n"1.5,2";\n"-3,4.25";\n',
    "dollars": "a,b\n$1.50,$2\n($3.00),$4.25\n",
    "euros": "a;b\n1,50 €;2 €\n-3,00 €;4,25 €\n",
    "brackets": "a,b\n1.5,2\n(3),4.25\n",
    "numbered columns": "Runs\na,b\n(1),(2)\n1.5,2\n(3.0),4.25\n",
    "footer": "a,b\n1.5,2\n-3,4.25\n\nSource: our model\n",
}


def _floats(column):
    return column.astype(float) if column.dtype.kind == "i" else column


@pytest.mark.parametrize("form", NAMED)
def test_forms_with_a_header(write, form):
    table = read_table(write(NAMED[form]))
    assert table.has_header
    expected = pd.DataFrame(VALUES, columns=["a", "b"], dtype=float)
    frame = table.select(None, "-X").reset_index(drop=True)
    pd.testing.assert_frame_equal(frame, expected, check_exact=True)


@pytest.mark.parametrize(
    ("text", "rows"),
    [
        ("1.5 2\n-3 4.25\n", VALUES),
        ("1,5;2\n-3;4,25\n", VALUES),
        ("# Made by\ta model\n1.5 2\n-3 4.25\n", VALUES),
        ("Results of a model\n1.5 2\n-3 4.25\n", VALUES),
        ("NA NA\n1 2\n", [[nan, nan], [1, 2]]),
        ("#N/A,1\n#DIV/0!,2\n3,4\n", [[nan, 1], [nan, 2], [3, 4]]),
        ("1,,\n2,3,4\n", [[1, nan, nan], [2, 3, 4]]),
        ("0,0\n0,1\n1,0\n1,1\n", [[0, 0], [0, 1], [1, 0], [1, 1]]),
        ("1,125\n1,250\n2,125\n2,250\n", [[1, 125], [1, 250], [2, 125], [2, 250]]),
        ("0,1,2\n1,2,0\n2,0,1\n", [[0, 1, 2], [1, 2, 0], [2, 0, 1]]),
        ("2000 2010\n2000 2020\n2005 2010\n", [[2000, 2010], [2000, 2020], [2005, 2010]]),
        ("1.234\n2.345\n", [[1.234], [2.345]]),
        ("0,05\n1,5\n", [[0.05], [1.5]]),
        ("1.0-100 *****\n-Inf 1.#INF\n", [[1e-100, nan], [-inf, inf]]),
        ('"1,234.5",1\n"2,000",2\n', [[1234.5, 1], [2000, 2]]),
        ("1.234,5;1\n2 000;2\n", [[1234.5, 1], [2000, 2]]),
        ("0.1 0.30000000000000004\n", [[0.1, 0.1 + 0.2]]),
    ],
)
def test_forms_without_a_header(write, text, rows):
    table = read_table(write(text))
    assert not table.has_header
    assert list(table.frame) == list(range(len(rows[0])))
    assert_array_equal(table.select(None, "-X"), rows)


@pytest.mark.parametrize(
    ("text", "columns"),
    [
        ("Heat load\n1,5\n2\n", {"Heat load": [1.5, 2]}),
        ('"p,max","wrapped\nname"\n1,2\n', {"p,max": [1], "wrapped name": [2]}),
        ("Heat load   Cool load\n1  2\n", {"Heat load": [1], "Cool load": [2]}),
        ("% x (m)   Heat load (W)\n1  2\n", {"x (m)": [1], "Heat load (W)": [2]}),
        ("% x,f(x, y),Area of top\n1,2,3\n", {"x": [1], "f(x, y)": [2], "Area of top": [3]}),
        (
            "% x,max(abs(u),abs(v)) (m),y\n1,2,3\n",
            {"x": [1], "max(abs(u),abs(v)) (m)": [2], "y": [3]},
        ),
        ("x,f(g(a),b),y\n1,2,3,\n4,5,6,\n", {"x": [1, 4], "f(g(a),b)": [2, 5], "y": [3, 6]}),
        ("x,T[1,2],y,Errors\n1,2,3\n", {"x": [1], "T[1,2]": [2], "y": [3]}),
        ("x,Flux, top,y\n1,2,3\n", {"x": [1], "Flux, top": [2], "y": [3]}),
        ("% Model,a.mph\n% Version,6\n% m,s,V\n1,2,3\n", {"m": [1], "s": [2], "V": [3]}),
        ("% Model,a.mph\n% Table,first\n% m,s\n1,2\n", {"m": [1], "s": [2]}),
        ("# Made by a model\n# m s\n1 2\n", {"m": [1], "s": [2]}),
        ("a,b\n1,(0.5)\n2,(1.5)\n3,2.5\n", {"a": [1, 2, 3], "b": [-0.5, -1.5, 2.5]}),
        ("a;b\n(1,5);(2)\n(2,5);3,5\n", {"a": [-1.5, -2.5], "b": [-2, 3.5]}),
        ('a,b\n"(1,234.5)",1\n2.5,2\n', {"a": [-1234.5, 2.5], "b": [1, 2]}),
        ("face,y\n(100),1\n(111),2\n", {"face": ["(100)", "(111)"], "y": [1, 2]}),
        ("error\n1\n2\n", {"error": [1, 2]}),
        ("a,f(x,y),\n1,2,3\n", {"a": [1], "f(x,y)": [2], "column 2": [3]}),
        ("%clay,%sand\n1,2\n", {"%clay": [1], "%sand": [2]}),
        (
            "a,b,Errors\n1,2\n3,4,late\n5,6\n",
            {"a": [1, 3, 5], "b": [2, 4, 6], "Errors": [nan, "late", nan]},
        ),
        ("Na,K\n1,2\n", {"Na": [1], "K": [2]}),
        ("x,2020,2030\n1.5,2.5,3.5\n", {"x": [1.5], "2020": [2.5], "2030": [3.5]}),
        (",0,1\n0,1.5,2.5\n", {"0": [1.5], "1": [2.5]}),
        ("low 1.5\nhigh 2\n", {0: ["low", "high"], 1: [1.5, 2]}),
        ("k\tx\n level 1 \t1\nNone\t2\n", {"k": ["level 1", "None"], "x": [1, 2]}),
        ("k\nlow\nhigh\nlow\n", {"k": ["low", "high", "low"]}),
        ("k,x\nmean,1\nlow,2\nmean,3\n", {"k": ["mean", "low", "mean"], "x": [1, 2, 3]}),
    ],
)
def test_names_and_labels(write, text, columns):
    assert read_table(write(text)).select(None, "-X").equals(pd.DataFrame(columns).apply(_floats))


@pytest.mark.parametrize("word", ["", "NA", "nan", "-nan(ind)", "NULL", "None", "?", "-", "#NUM!"])
def test_missing_values(write, word):
    assert_array_equal(read_table(write(f"a,b\n1,{word}\n2,3\n")).frame, [[1, nan], [2, 3]])


@pytest.mark.parametrize(
    ("encoding", "name"),
    [
        *[(e, "Größe µm") for e in ("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252")],
        ("cp1251", "температура воды в реке"),
    ],
)
def test_encodings(write, encoding, name):
    table = read_table(write(f"{name},b\n1,2\n", encoding))
    assert list(table.frame) == [name, "b"]
    assert any("guessed" in note for note in table.notes) == encoding.startswith("cp")


def test_a_flag_or_an_expected_name_settles_the_code_page(write):
    path = write("ciśnienie,b\n1,2\n", "cp1250")
    assert "ciśnienie" in read_table(path, ReadOptions(encoding="cp1250")).frame
    assert "ciśnienie" in read_table(path, names=["ciśnienie"]).frame


@pytest.mark.parametrize(
    ("text", "message", "settings", "rows"),
    [
        ('a,b\n"1,234",2\n', "line 2: '1,234'.*--thousands", {"thousands": ","}, [[1234, 2]]),
        ("a;b\n1,234;2\n", "line 2: '1,234'.*--decimal", {"decimal": ","}, [[1.234, 2]]),
        ("a;b\n1.234;2\n", "line 2: '1.234'", {"decimal": "."}, [[1.234, 2]]),
        ("3,1416\n2,7183\n", "line 1.*--decimal", {"decimal": ","}, [[3.1416], [2.7183]]),
        ("3,141\n2,718\n", "line 1.*--delimiter", {"delimiter": ","}, [[3, 141], [2, 718]]),
        ("2020,2021\n1.5,2.5\n", "line 1: '2020,2021'.*--header", {"header": True}, [[1.5, 2.5]]),
        ("0,1\n1.5,2.5\n", "--no-header", {"header": False}, [[0, 1], [1.5, 2.5]]),
        ("0\n1.5\n", "--header", {"header": True}, [[1.5]]),
        ("in,out\na,b\n1,2\n", "line 2.*--skip-rows 1", {"skip_rows": 1}, [[1, 2]]),
        ("a,b\n1.5,2,3\n", "line 1.*2 names.*3 values", {"skip_rows": 1}, [[1.5, 2, 3]]),
    ],
)
def test_doubt_names_the_flag_that_settles_it(write, text, message, settings, rows):
    with pytest.raises(ValueError, match=message):
        read_table(write(text))
    assert_array_equal(read_table(write(text), ReadOptions(**settings)).frame, rows)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("a,b,c\n1,2,3\n4,5", "line 3.*2 values"),
        ("a,b,c,\n1,2,3,\n1,2,3,\n4,5,", "line 4"),
        ("1 2\n3 4 5\n6 7 8\n", "line 1.*2 values"),
        ("a,b\n1,2\n3,4,5\n6,7\n", "line 3.*3 values"),
        ("y\n" + "1.25\n2.5\n" * 3 + "11.25\n", "line 8.*sum"),
        ('a,b\n"1","2"\n"3","4', "line 3.*cut off"),
        ("a,b\n1,2\nb,a\n3,4\n5,6\n", "line 3.*another order"),
        ("% a b\n1 2\n% b a\n3 4\n", "line 3.*another order"),
        ("a,b\n1.5,2\n3.5,4\n5.5,6\n\0\0\0", "line 5.*binary"),
        ("run,a,b\n1,0.1,0.2,0.3\n2,0.4,0.5,0.6\n", "3 names.*4 values"),
        ("% a,f(x,y,b\n1,2,3\n", "4 names.*3 values"),
        ("a,b\n", "no rows"),
        ("", "no rows"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", r"\.xls"),
        (b"\x1f\x8b\x08\x00", "gzip file that is cut off"),
        (b"PK\x03\x04", "damaged"),
        ("Größe,b\n".encode() + b"\xe9,1\n", "line 2.*--encoding"),
        (b"\x93NUMPY\x01", "damaged"),
    ],
)
def test_refusals(write, content, message):
    with pytest.raises(ValueError, match=message):
        read_table(write(content))


def test_paths_that_are_not_files(tmp_path):
    with pytest.raises(ValueError, match="folder"):
        read_table(tmp_path)
    with pytest.raises(ValueError, match="No such file"):
        read_table(tmp_path / "absent.csv")


def test_a_delimiter_that_does_not_split(write):
    with pytest.raises(ValueError, match="--delimiter"):
        read_table(write("1.5,2\n3.5,4\n"), ReadOptions(delimiter=" "))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a,b\n1,2\n\n3,oops\n5,6\n", r"runs.txt, line 4, column 'b': 'oops'"),
        ('a,b\n1,"(8,8)"\n2,"(64,128)"\n', "line 2, column 'b'"),
        ("a,b\n1,2.5-\n3,4.5-\n5,6\n7,8\n", "line 2, column 'b'"),
        ("a,b\n1,oops\n3,4\n5,6\n", "line 2, column 'b'"),
        ("a,b\n1,$2.50\n3,€4\n", "line 3, column 'b'.*another currency"),
        ("a,b\n1,2.5 kg\n3,4.5 kg\n", "line 2, column 'b'"),
        ("1.5,crashed\n3,4\n5,6\n", "line 1, column 1"),
    ],
)
def test_stray_text_matters_only_when_selected(write, text, message):
    table = read_table(write(text))
    assert table.select("0", "-c").dtypes.iloc[0] == np.float64
    with pytest.raises(ValueError, match=message):
        table.select("1", "-c")


def test_notes(write):
    table = read_table(write("My runs\n# new\n;a;b\n0;1,5;2\n\n1;3;4\n"))
    assert set(table.notes) == {
        "1 line above the table skipped: 'My runs'",
        "1 comment line skipped",
        "1 empty row skipped",
        "an unnamed column taken as the index",
        "decimal commas",
    }


def test_npy(tmp_path):
    path = tmp_path / "runs.npy"
    np.save(path, np.arange(3))
    assert_array_equal(read_table(path).frame, [[0], [1], [2]])
    np.save(path, np.array([(1.234, "low")], dtype=[("x", float), ("k", "U4")]))
    assert read_table(path).frame.to_dict("list") == {"x": [1.234], "k": ["low"]}
    for array, message in (
        (np.array([{}]), "never unpickled"),
        (np.ones(()), "shape"),
        (np.ones(2, complex), "real numbers"),
    ):
        np.save(path, array)
        with pytest.raises(ValueError, match=message):
            read_table(path)


def test_workbooks(workbook):
    rows = [[None, "Title"], [], [None, "a", "b"], [None, 1.234, "#N/A"], [], [None, "3", 4]]
    table = read_table(workbook(Runs=rows))
    assert list(table.frame) == ["a", "b"] and "sheet 'Runs'" in table.notes
    assert_array_equal(table.with_empty_rows().frame, [[1.234, nan], [nan, nan], [3, 4]])

    path = workbook(Runs=rows, Other=[[7]])
    with pytest.raises(ValueError, match=r"'Runs', 'Other'.*--sheet"):
        read_table(path)
    with pytest.raises(ValueError, match="--sheet takes"):
        read_table(path, ReadOptions(sheet="third"))
    assert_array_equal(read_table(path, ReadOptions(sheet="other")).frame, [[7]])


@pytest.mark.parametrize("stored", [b"", b"0"])
def test_formulas_that_were_never_calculated(workbook, stored):
    path = workbook(Runs=[["a", "b"], *([n, f"=A{n}*2"] for n in range(2, 6))])
    _rewrite(path, rb"<v ?/>|<v></v>", b"<v>" + stored + b"</v>")
    table = read_table(path)
    assert_array_equal(table.select("a", "-c"), [[2], [3], [4], [5]])
    with pytest.raises(ValueError, match="row 2, column 'b': a formula was never calculated"):
        table.select("b", "-c")
    with pytest.warns(SobolMatrixWarning, match="never calculated, from B2"):
        read(path)
    with pytest.raises(ValueError, match="never calculated, from B2"):
        read_problem(path)


def test_formulas_that_were_calculated_to_be_zero(workbook):
    path = workbook(Runs=[["a", "b"], [1, "=A2*0"], [2, "=A3*0"]])
    _rewrite(path, rb"<v ?/>|<v></v>", b"<v>0</v>")
    _rewrite(path, rb'fullCalcOnLoad="1"', b"")
    assert_array_equal(read(path), [[1, 0], [2, 0]])


def _rewrite(path, old, new):
    with zipfile.ZipFile(path) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in members.items():
            archive.writestr(name, re.sub(old, new, content))


@pytest.mark.skipif(not DATA.is_dir(), reason="needs the published data sets")
def test_published_data():
    expected = np.loadtxt(DATA / "buildings/ENB2012_data.csv", delimiter=",", skiprows=1)
    for path in (DATA / "buildings").iterdir():
        np.testing.assert_allclose(read_table(path).select(None, "-X"), expected, atol=0.011)
    outputs = read_table(DATA / "jules/wave0_summary.csv").select("32-62", "--outputs")
    assert outputs.shape == (499, 31) and len(outputs.dropna()) == 475
    assert list(read_table(DATA / "cardiac_tissue/outputs.csv").frame) == ["TAT,a", "TAT,v"]
    assert read_table(DATA / "wheat/biomass.csv").frame.shape == (2187, 29)


@pytest.mark.parametrize("delimiter", [",", " "])
def test_long_files_get_the_same_checks_as_short_ones(write, delimiter):
    def read(late):
        text = "a,b\n" + "0.1,2\n" * 2100 + late + "\n3,4\n"
        return read_table(write(text.replace(",", delimiter)))

    frame = read("NA,0.30000000000000004").frame
    assert len(frame) == 2102
    assert_array_equal(frame[-3:], [[0.1, 2], [nan, 0.1 + 0.2], [3, 4]])
    assert read("").empty_rows == (2100,)
    for late in ("5", "5,6,7", "5,oops"):
        with pytest.raises(ValueError, match="line 2102"):
            read(late).select(None, "-X")


@pytest.mark.parametrize("decimal", ".,")
def test_wide_files_read_as_narrow_ones_do(write, decimal):
    values = np.random.default_rng(0).normal(size=(6, 1200))
    values[2, 700] = values[0, 3] = nan
    frame = pd.DataFrame(values).add_prefix("y").assign(soil=list("abcabc"))
    table = read_table(write(frame.to_csv(index=False, sep=";", decimal=decimal)))
    assert_array_equal(table.frame.iloc[:, :-1], values)
    assert list(table.frame["soil"]) == list("abcabc")


def test_durations_in_a_workbook(workbook):
    hours = [timedelta(hours=h) for h in (0.5, 30)]
    table = read_table(workbook(Runs=[["a", "b"], [hours[0], time(0, 1, 30)], [hours[1], time(2)]]))
    assert_array_equal(table.frame, [[1800, 90], [108_000, 7200]])


def test_a_stray_cell_is_named(workbook):
    path = workbook(Runs=[["a", "b"], [1, 2]])
    book = openpyxl.load_workbook(path)
    book["Runs"]["XFD20000"] = "x"
    book.save(path)
    with pytest.raises(ValueError, match="XFD20000"):
        read_table(path)


@pytest.mark.parametrize("index", [False, None, "run"])
def test_two_levels_of_names(write, index):
    values = np.random.default_rng(0).random((5, 4))
    frame = pd.DataFrame(values, columns=pd.MultiIndex.from_product([["y", "z"], [5, 10]]))
    found = read_table(
        write(frame.rename_axis(index or None).to_csv(index=index is not False))
    ).frame
    assert list(found) == ["run"] * bool(index) + ["y[5]", "y[10]", "z[5]", "z[10]"]
    assert_array_equal(found.iloc[:, -4:], values)
    assert len(read_table(write("y,y,z,z\n0,1,0,1\n1,1,0,1\n0,0,1,0\n1,0,0,0\n")).frame) == 4


@pytest.mark.parametrize("levels", [None, ["variable", "step"]])
@pytest.mark.parametrize("index", [None, "run"])
@pytest.mark.parametrize(
    "names",
    [
        ["y[5]", "y[10]", "z[5]", "z[10]"],
        ["cost", "y[5]", "y[10]", "y[20]", "z[1]", "z[2]"],
        ["y[5]", "y[10]", "y[20]"],
    ],
)
def test_two_levels_with_merged_cells(tmp_path, names, index, levels):
    pairs = [(n[0], int(n[2:-1])) if "[" in n else (n, "") for n in names]
    values = np.random.default_rng(0).random((5, len(names))).round(6)
    frame = pd.DataFrame(values, columns=pd.MultiIndex.from_tuples(pairs, names=levels))
    frame.rename_axis(index).to_excel(tmp_path / "runs.xlsx")
    found = read(tmp_path / "runs.xlsx")
    assert list(found) == ["run"] * bool(index) + names
    assert_array_equal(found[names], values)


def test_merged_titles_are_no_level(workbook):
    runs = [[run, 0.5, 1.5, 2.5, run + 0.5] for run in range(4)]
    for title in ([None, "Inputs", None, "Outputs"], [None, "Results"]):
        assert list(read(workbook(Runs=[title, [None, *"abyz"], *runs]))) == list("abyz")


PREAMBLE = '"Results"\n"min-x","max-x","min-y"\n"-16","16","-16"\n'
BODY = "".join(f"{run},0.{run},{run}.5\n" for run in range(1, 9))


def test_a_table_of_settings_is_not_the_header(write):
    frame = read(write(f"{PREAMBLE}[run number],a,y\n{BODY}"))
    assert list(frame) == ["[run number]", "a", "y"] and list(frame.y[:2]) == [1.5, 2.5]
    path = write(f"{PREAMBLE}k,a,y\n{BODY}")
    assert list(read_table(path, hints=["y"]).frame) == list("kay")
    with pytest.raises(ValueError, match=r"line 4.*follows 1 row.*--skip-rows 3"):
        read(path)
    assert read(path, skip_rows=3).shape == (8, 3)


def test_the_words_of_a_failed_run_are_not_the_header(write):
    frame = read(write(f"k,a,y\n0,0.5,1.5\nrun,error,no mesh\n{BODY}"))
    assert list(frame) == list("kay") and len(frame) == 10


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("Größe,b\n1,2\n".encode("cp1252"), "encoding guessed as cp1252"),
        ("a,TAT,v,y\n1,2,3\n", "no column is under 'y'.*shifted"),
        ("% a,TAT,v,y\n1,2,3\n", "no column is under 'y'.*shifted"),
        ("a,b\n1,0.5,2\n2,0.7,3\n", "one name short"),
    ],
)
def test_read_warns_of_its_guesses(write, content, message):
    with pytest.warns(SobolMatrixWarning, match=message):
        read(write(content))


def test_read_keeps_its_other_notes(write):
    assert read(write("# new\na,b\n1,2\n")).attrs["notes"] == ["1 comment line skipped"]


@pytest.mark.parametrize(("rows", "width"), [(5, 1), (2100, 1), (5, 1100)])
def test_long_whole_numbers_stay_exact(write, rows, width):
    ids = [*range(rows - 3), 2**60 + 1, 2**60 + 2, -(2**60) - 3]
    frame = pd.DataFrame(np.random.default_rng(0).random((rows, width))).add_prefix("y")
    assert read(write(frame.assign(run=ids).to_csv(index=False)))["run"].tolist() == ids
    assert read(write(frame.set_axis(ids).to_csv())).index.tolist() == ids
