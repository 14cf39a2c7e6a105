import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from fem import InputError
from fem.model.csv_tables import read_table

PLAIN = "H (A/m),B (T)\n0,0\n100.5,0.5\n1200,1.25\n"
GERMAN = PLAIN.replace(",", ";").replace(".", ",")
BODY = PLAIN.partition("\n")[2]


@pytest.fixture
def read(tmp_path):
    def table(text, encoding="utf-8"):
        (tmp_path / "a.csv").write_bytes(text.encode(encoding))
        return read_table(tmp_path / "a.csv")

    return table


def numbers(table):
    return [[table.number(row, column) for column in range(len(table.names))] for row in range(len(table.rows))]


@pytest.mark.parametrize(
    "text",
    [
        PLAIN,
        GERMAN,
        "sep=;\n" + GERMAN,
        GERMAN.replace(";", "\t"),
        GERMAN.replace("1200", "1.200,0"),
        GERMAN.replace("1200", "1\u00a0200"),
        PLAIN.replace("1200", '"1,200.0"'),
        PLAIN.replace(",", "   "),
        PLAIN.replace(",", ", ").replace("\n", ",\r\n") + ",,\n\n",
        "Steel; annealed, 2024\n\n# measured\nTemperature,20\n" + PLAIN,
        "2024 data\n" + PLAIN.replace("0,0\n", "0,0\n\n  \n# knee\n"),
        "H,B\nA/m,T\n" + BODY,
        "H [A/m],B / T\n" + BODY,
        "H in A/m,B/(T)\n" + BODY,
        "# H (A/m),B (T)\n" + BODY,
        '"H\n(A/m)","B\r\n(T)"\n' + BODY,
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_one_table_in_many_forms(read, text, encoding):
    table = read(text, encoding)
    assert (table.names, table.units) == (["H", "B"], ["A/m", "T"])
    assert numbers(table) == [[0, 0], [100.5, 0.5], [1200, 1.25]]


def test_a_wrapped_cell_is_one_cell_and_a_ditto_mark_swallows_no_row(read):
    table = read('w,note\n1,"first\n""try"", thin"\n2,x\n')
    assert (table.rows, table.lines) == ([["1", 'first "try", thin'], ["2", "x"]], [2, 4])
    assert [row[:2] for row in read('H,B,by\n1,2,me\n3,4,"\n5,6,"\n7,8,x\n').rows[1:3]] == [["3", "4"], ["5", "6"]]


def test_no_header_one_column_and_cells_of_text(read):
    assert (read(BODY).names, len(read("A title\n" + BODY).rows)) == (["", ""], 3)
    assert numbers(read("w (µm)\n1,5\n2\n")) == [[1.5], [2]]
    table = read("case;w\n\nthin;0,25 mm\nwide;2*h\n")
    assert ([table.text(row, 1) for row in (0, 1)], table.lines) == (["0.25 mm", "2*h"], [3, 4])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "is empty"),
        ("H,B\n", "no rows of numbers"),
        ("H,B\n0,0\n1,5,2,5\n", "line 3 has 4 cells for 2 columns; with decimal commas"),
        ("H\tB\n1,200\t1\n", "decimal mark or a thousands separator"),
        ("H;B\n1.200;1,5\n", "line 2, column H: '1.200' could hold"),
        ("H,B\n0,0\nn/a,n/a\n1,1\n", "line 3, column H: 'n/a' is not a number"),
        ("H,B\n#DIV/0!,1\n2,2\n", "is not a number"),
        ("H,B\n1e999,1\n", "is not a number"),
        ("H,B\n1.2.3,1\n", "is not a number"),
        ("H,B\n1\n2,2\n", "line 2, column B: the cell is empty"),
        ("H\n" + "1\n" * 300_000, "more than 200000 rows"),
        ("1," * 2000, "more than 1000 columns"),
    ],
    ids=range(12),
)
def test_the_cause_is_named(read, text, cause):
    with pytest.raises(InputError, match=cause):
        numbers(read(text))


@settings(derandomize=True, database=None, deadline=None, max_examples=300, suppress_health_check=list(HealthCheck))
@given(st.text('012,,;;.\n\n\t "#()-eH', max_size=40))
def test_any_text_gives_a_table_or_a_message(read, text):
    try:
        table = read(text)
        assert {len(row) for row in numbers(table)} == {len(table.units)}
    except InputError as error:
        assert error.file
