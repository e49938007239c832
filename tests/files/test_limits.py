"""Files that are too large, too deep, unsafe or damaged."""

import contextlib
import subprocess
import sys
import zipfile

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from mto_advisor import InputError, read_track, read_train
from mto_advisor.importers.configuration import read_railway
from tests.importers.samples import ROOT, TRAIN, archive, faults, kml, workbook
from tests.importers.test_tracks import SAME_LINE
from tests.importers.test_trains import CONSIST, STOCK

MIB = 2**20
LINE = [(0, 0, 5), (0.01, 0, 6)]


def read(path):
    if path.stem == "train":
        return read_train(path)
    return read_track(path, speed_kmh=60 if path.suffix in (".kml", ".kmz") else None)


@pytest.mark.parametrize(
    ("name", "limit_mib"), [("t.csv", 32), ("t.json", 32), ("t.kml", 32), ("t.yaml", 4), ("train.toml", 4)]
)
def test_a_file_past_its_size_is_refused(tmp_path, name, limit_mib):
    with (tmp_path / name).open("wb") as file:
        file.truncate(limit_mib * MIB + 1)
    assert f"larger than the limit of {limit_mib} MiB" in faults(read, tmp_path / name)


@pytest.mark.parametrize("name", ["t.kmz", "t.xlsx"])
def test_an_archive_that_unpacks_too_far_is_refused(save, name):
    assert "unpacks to more than" in faults(read, save(name, archive({"doc.kml": bytes(64 * MIB + 1)})))
    assert "2000 files" in faults(read, save(name, archive({str(n): "" for n in range(2001)})))


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("t.json", "[" * 100_000),
        ("t.yaml", "[" * 40 + "]" * 40),
        ("t.yaml", "- " * 100_000),
        ("t.kml", "<a>" * 100_000),
        ("t.xlsx", archive({"xl/workbook.xml": "<a>" * 100_000})),
        ("train.toml", "a = " + "[" * 100_000),
        ("train.toml", "a." * 100_000 + "a = 1"),
    ],
    ids=lambda value: value if len(value) < 12 else "",
)
def test_deep_nesting_is_refused(save, name, content):
    assert "nested deeper than the limit of 32" in faults(read, save(name, content))


def test_a_table_past_its_rows_or_columns_is_refused(save):
    header = "km,elevation_m,speed_kmh"
    assert "500000 rows" in faults(read, save("t.csv", header + "\n1,1,1" * 500_001))
    assert "256 columns" in faults(read, save("t.csv", header + ",x" * 300 + "\n1,1,1"))


def test_a_fault_in_every_row_is_not_repeated_to_the_end(save):
    found = faults(read, save("t.csv", "km,elevation_m,speed_kmh" + "\n?,1,60" * 100)).splitlines()
    assert (len(found), found[-1].split(": ")[1]) == (31, "and 70 more faults")


def test_xml_entities_are_refused_and_no_other_file_is_read(save):
    other = save("other.txt", "0.02,0,7")
    outside = f'<!DOCTYPE kml [<!ENTITY more SYSTEM "{other.as_uri()}">]>\n<kml'
    document = kml(LINE).replace("<kml", outside).replace("6</coordinates>", "6 &more;</coordinates>")
    assert "declares XML entities" in faults(read, save("t.kml", document))

    with zipfile.ZipFile(save("t.xlsx", workbook(data=[["km"]]))) as book:
        parts = {name: book.read(name) for name in book.namelist()}
    parts["xl/worksheets/sheet1.xml"] = '<!DOCTYPE w [<!ENTITY a "aaaa">]><w>&a;</w>'
    assert "declares XML entities" in faults(read, save("t.xlsx", archive(parts)))


def test_yaml_builds_no_objects_and_aliases_cannot_multiply(save, tmp_path):
    made = tmp_path / "made"
    assert "plain data" in faults(read, save("t.yaml", f"paths: !!python/object/apply:os.mkdir ['{made}']"))
    assert not made.exists()
    doubling = "".join(f"a{n + 1}: &a{n + 1} [*a{n}, *a{n}]\n" for n in range(40))
    assert "500000 values" in faults(read, save("t.yaml", f"a0: &a0 [x]\n{doubling}"))


@pytest.mark.parametrize(
    ("name", "content", "fault"),
    [
        ("t.csv", b"", "is empty"),
        ("t.csv", "km,cota\nSão".encode() + b"\n\xe3", "line 3: is not text in UTF-8"),
        ("t.xls", b"\xd0\xcf\x11\xe0....", "save it as plain XLSX or CSV"),
        ("t.xlsx", archive({"readme.txt": "x"}), "no XLSX workbook"),
        ("t.kmz", archive({"readme.txt": "x"}), "holds no .kml file"),
        ("t.json", b'{"stops": 1, "stops": 2}', "'stops' is given twice"),
        ("t.pdf", b"x", "should end in .csv"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_file_of_the_wrong_kind_is_named_with_the_cause(save, name, content, fault):
    path = save(name, content)
    assert faults(read, path).startswith(f"{path}: ")
    assert fault in faults(read, path)


def test_a_missing_file_and_a_folder_cannot_be_read(tmp_path):
    assert "cannot be read: No such file" in faults(read, tmp_path / "t.csv")
    assert "cannot be read" in faults(read_railway, tmp_path)


GOOD = {
    "t.csv": (read, SAME_LINE["utf-8.csv"]),
    "t.xlsx": (read, SAME_LINE["book.xlsx"]),
    "t.json": (read, SAME_LINE["ttobench.json"].encode()),
    "t.kml": (read, kml(LINE).encode()),
    "t.kmz": (read, archive({"doc.kml": kml(LINE)})),
    "totals.toml": (read_train, TRAIN.encode()),
    "consist.toml": (read_train, CONSIST.encode()),
    "stock.yaml": (read_train, STOCK.encode()),
    "railway.toml": (
        read_railway,
        (ROOT / "service/mto_advisor/importers/template/railway.toml").read_bytes(),
    ),
}
DAMAGE = st.sampled_from(
    [b"", b"0", b"-", b"nan", b"1e999", b"[]", b"{}", b'"', b"\n", b"9" * 400]
) | st.binary(max_size=3)


@pytest.mark.slow
@pytest.mark.parametrize("name", GOOD)
@settings(suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(place=st.floats(0, 1), cut=st.integers(0, 6), damage=DAMAGE)
def test_a_damaged_file_is_read_or_refused_but_never_a_crash(save, name, place, cut, damage):
    reader, good = GOOD[name]
    start = int(place * len(good))
    with contextlib.suppress(InputError):
        assert reader(save(name, good[:start] + damage + good[start + cut :]))


def test_the_libraries_of_other_formats_are_not_loaded_for_a_csv(save):
    script = (
        "import sys, mto_advisor; mto_advisor.read_track(sys.argv[1]);"
        "print(sorted({'openpyxl', 'yaml', 'defusedxml', 'numba'} & set(sys.modules)))"
    )
    done = subprocess.run(
        [sys.executable, "-c", script, save("t.csv", SAME_LINE["clean.csv"])], capture_output=True
    )
    assert done.stdout.strip() == b"[]"
