import csv
import io

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from salib_sobolmatrix.files import ReadOptions, read_parameters, read_table

quick = settings(
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=150,
    suppress_health_check=[HealthCheck.function_scoped_fixture, HealthCheck.too_slow],
)
NAMES = ["flow", "p,max", "Größe", "heat load", "x_1", 'pipe "A"']


def tables(numbers):
    rows = st.integers(1, 4).map(lambda n: st.lists(numbers, min_size=n, max_size=n))
    return rows.flatmap(lambda row: st.lists(row, min_size=1, max_size=6))


@quick
@given(
    rows=tables(st.floats()),
    names=st.none() | st.permutations(NAMES),
    marks=st.sampled_from([",.", "\t.", " .", ";.", "|.", ";,", "\t,", " ,"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    end=st.sampled_from(["\n", "\r\n", "\r"]),
    exponent=st.sampled_from("eED"),
    missing=st.sampled_from(["NA", "nan", "#N/A"]),
    above=st.sampled_from(["", "# runs of the model\n", "\n"]),
    index=st.booleans(),
    trailing=st.booleans(),
)
def test_text_reads_back(
    write, rows, names, marks, encoding, end, exponent, missing, above, index, trailing
):
    def cell(value):
        text = f"{value:.17e}".replace("e", exponent).replace(".", marks[1])
        return missing if np.isnan(value) else text

    lines = [[cell(value) for value in row] for row in rows]
    if names:
        names = names[: len(rows[0])]
        lines = [names, *lines]
        if index and marks[0] != " ":
            lines = [[i - 1 if i else "", *line] for i, line in enumerate(lines)]
    text = io.StringIO()
    writer = csv.writer(text, delimiter=marks[0], lineterminator="\n")
    writer.writerows([*line, ""] if trailing else line for line in lines)
    written = (above + text.getvalue()).replace("\n", end)
    if len(lines[0]) == 1:  # unquoted, p,max above 1,5 is rightly two columns
        written = written.replace("p,max", '"p,max"').replace('""p,max""', '"p,max"')
    frame = read_table(write(written, encoding)).select(None, "-X")
    assert list(frame) == (names or list(range(len(rows[0]))))
    np.testing.assert_array_equal(frame, rows)


@settings(quick, max_examples=20)
@given(rows=tables(st.integers(-(10**9), 10**9).map(lambda n: n / 1000)))
def test_workbooks_and_arrays_read_back(workbook, tmp_path, rows):
    np.save(tmp_path / "runs.npy", rows)
    for path in (tmp_path / "runs.npy", workbook(Runs=[NAMES[: len(rows[0])], *rows])):
        np.testing.assert_array_equal(read_table(path).select(None, "-X"), rows)


PIECES = [*'\n\n\n,,;\t "#-.%019ae\xa0é', "1.5", "NA", "sep=", "Total", "name", "triang", "inf"]


@pytest.mark.filterwarnings("ignore:.*encoding guessed")
@settings(quick, max_examples=400)
@given(
    content=st.lists(st.sampled_from(PIECES), max_size=30).map("".join)
    | st.tuples(
        st.sampled_from([b"", b"\xff\xfe", b"PK\x03\x04", b"\x93NUMPY\x01\x00"]), st.binary()
    ).map(b"".join),
    header=st.sampled_from([None, True, False]),
    delimiter=st.sampled_from([None, None, ",", " "]),
)
def test_anything_gives_a_table_or_a_message(write, content, header, delimiter):
    path, options = write(content), ReadOptions(header=header, delimiter=delimiter)
    for read in (read_parameters, lambda *a: read_table(*a).with_empty_rows().select(None, "-X")):
        try:
            read(path, options)
        except ValueError as error:
            # A library's own ValueError would not name the file.
            assert path.name in str(error)
