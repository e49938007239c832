"""Loops, joins and terminals in a configuration."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from mto_advisor import InputError
from mto_advisor.importers.configuration import named_files, read_railway
from tests.importers.samples import TRAIN, faults, workbook

LOOPS = "name,from_km,to_km\nAlto,10,11.5\nBaixo,30,32\n"


def corridor(name, settings="", *terminals):
    listed = "".join(f"[[corridor.terminal]]\n{each}\n" for each in terminals)
    return (
        f'[[corridor]]\nid = "{name}"\ntrack = "track.csv"\nport_km = 0\n{settings}\n{listed}'
        '[[corridor.section]]\nid = "s"\nfrom_km = 0\nto_km = 50\n'
        "stops_quartiles = [0, 1, 2, 3, 4]\nrestrictions_quartiles = [0, 1, 2, 3, 4]\n"
    )


def joins(name, km=50):
    return f'joins = {{ corridor = "{name}", km = {km} }}'


def written(folder, *tables, loops=LOOPS):
    (folder / "track.csv").write_text("km,elevation_m,speed_kmh\n0,0,60\n60,300,\n")
    (folder / "train.toml").write_text(TRAIN, "utf-8")
    (folder / "loops.csv").write_text(loops, "utf-8")
    types = '[train_types]\nfull = "train.toml"\nempty = "train.toml"\n'
    (folder / "railway.toml").write_text("".join(tables) + types)
    return folder / "railway.toml"


def loops_of(folder, text):
    config = written(folder, corridor("main", 'loops = "loops.csv"'), loops=text)
    return [tuple(loop) for loop in read_railway(config).corridors["main"].loops]


@pytest.mark.parametrize(
    "text",
    [
        LOOPS,
        "Pátio;Km inicial;Km final\nBaixo;32,0;30,0\nAlto;10;11,5\n",
        "Passing loops\n\nStation,Start,End\nAlto,10+000,11+500\nBaixo,30+000,32+000\n",
        "Siding\tkm\tLength (m)\nAlto\t10\t1500\nBaixo\t30\t2000\n",
    ],
)
def test_loops_are_read_as_railways_write_them(tmp_path, text):
    assert loops_of(tmp_path, text) == [("Alto", 10_000, 11_500), ("Baixo", 30_000, 32_000)]


def test_loops_come_from_a_workbook_in_miles(tmp_path):
    config = written(tmp_path, corridor("main", 'loops = "loops.xlsx"'))
    (tmp_path / "loops.xlsx").write_bytes(workbook(Sidings=[["Name", "From MP", "To MP"], ["Elk", 5, 6]]))
    railway = read_railway(config)
    assert railway.corridors["main"].loops[0][1:] == pytest.approx((8046.72, 9656.064))
    assert tmp_path / "loops.xlsx" in named_files(config, railway.config)


def test_loops_that_touch_are_double_track_and_end_with_the_sections(tmp_path):
    text = "from_km,to_km\n10,12\n12,20\n49,52\n55,56\n"
    assert loops_of(tmp_path, text) == [("km 10", 10_000, 20_000), ("km 49", 49_000, 50_000)]


def test_every_fault_of_the_loops_comes_at_once(tmp_path):
    found = faults(loops_of, tmp_path, "name,from_km,to_km\nA,10,12\nB,11,13\nC,20,20\nD,70,71\nE,30,\n")
    for expected in (
        "row 3, column from_km: B (km 11 to 13) overlaps A (km 10 to 12)",
        "C ends where it starts",
        "D (km 70 to 71) lies off the track (km 0 to 60)",
        "row 6, column to_km: is empty",
    ):
        assert expected in found


def test_only_a_train_that_no_loop_holds_is_a_fault(tmp_path):
    assert len(loops_of(tmp_path, "from_km,to_km\n10,10.3\n20,20.5\n")) == 2
    found = faults(loops_of, tmp_path, "from_km,to_km\n10,10.3\n")
    assert "train type full is 500 m long, but the longest loop is only 300 m" in found


ONE_WAY = 'one_way_types = { full = "to_port", empty = "from_port" }'


@pytest.mark.parametrize(
    ("tables", "expected"),
    [
        ([corridor("a"), corridor("b", joins("c"))], "corridor b joins 'c', which is not configured"),
        ([corridor("a", joins("a"))], "join in a circle (a to a)"),
        ([corridor("a", joins("b")), corridor("b", joins("a"))], "join in a circle (a to b to a)"),
        ([corridor("a"), corridor("b", joins("a", 55))], "joins a at km 55, but the sections of a run from"),
        ([corridor("a", "", 'id = "x"\nkm = -3')], "terminal x is at km -3, but the sections"),
        (
            [corridor("a", "", 'id = "x"\nkm = 0'), corridor("b", joins("a"), 'id = "x"\nkm = 50')],
            "terminal id x is used 2 times in network a",
        ),
        ([corridor("a"), corridor("b", joins("a") + "\nchange_cost_l = 5")], "give change_cost_l only on"),
        ([corridor("a", "port_service_min = 90", 'id = "x"\nkm = 0')], "but x is there already"),
        ([corridor("a", "", 'id = "port"\nkm = 50')], "terminal port lies inland"),
        ([corridor("a", "", 'id = "x"\nkm = 0\ntrain_types = ["ore"]')], "train_types names ore, which"),
        ([corridor("a"), f"[saving_pct]\nore = {[0] * 11}\n"], "[saving_pct] names ore, which"),
        (
            [corridor("a", ONE_WAY, 'id = "x"\nkm = 0\ntrain_types = ["empty"]')],
            "train type full has nowhere to end",
        ),
        (
            [corridor("a", ONE_WAY), corridor("b", joins("a"), 'id = "x"\nkm = 50\ntrain_types = ["full"]')],
            "train type empty has nowhere to end",
        ),
    ],
)
def test_a_network_that_is_not_sound_is_refused(tmp_path, tables, expected):
    assert faults(read_railway, written(tmp_path, *tables)).count(expected) == 1


def test_junctions_and_terminals_may_stand_at_posts(tmp_path):
    branch = corridor("b", joins("a", '"20+500"'), 'id = "mine"\nkm = "49+900"')
    network = read_railway(written(tmp_path, branch, corridor("a"))).network_of["b"]
    assert (network.junctions["b"], network.terminals["mine"].place) == (("a", 20_500), ("b", 49_900))


@given(st.lists(st.none() | st.integers(0, 4), min_size=1, max_size=4))
def test_whatever_joins_are_accepted_lead_every_corridor_to_a_port(tmp_path_factory, parents):
    def reaches_port(index):
        for _ in range(5):
            if index >= len(parents) or (index := parents[index]) is None:
                return index is None
        return False

    tables = (corridor(f"c{i}", "" if to is None else joins(f"c{to}")) for i, to in enumerate(parents))
    config = written(tmp_path_factory.mktemp("joins"), *tables)
    if all(map(reaches_port, range(len(parents)))):
        assert len(read_railway(config).network_of) == len(parents)
    else:
        with pytest.raises(InputError):
            read_railway(config)


def test_check_draws_the_network_in_words(mto, tmp_path):
    trunk = corridor("a", f'loops = "loops.csv"\n{ONE_WAY}', 'id = "quay"\nkm = 0\nservice_min = 90')
    branch = corridor(
        "b", f"{joins('a', 20)}\n{ONE_WAY}", 'id = "mine"\nkm = 50\ntrain_types = ["empty", "full"]'
    )
    config = written(
        tmp_path, trunk, branch, f"[saving_pct]\nfull = {[0.05] * 11}\n", loops=f"{LOOPS}Curto,40,40.4\n"
    )
    done = mto("check", "--config", config)
    assert done.out.splitlines()[:6] == [
        "a, km 0 to 50: single track with 3 loops; the longest stretch is 18.5 km, from km 11.5",
        "    full (500 m) is too long to wait in Curto",
        "    empty (500 m) is too long to wait in Curto",
        "    km 0: port terminal quay takes every type, one every 90 min",
        "    km 20: junction with b, km 0 to 50: no loops are given, so trains do not hold each other up",
        "        km 50: loading terminal mine takes empty, full",
    ]
    assert "terminal mine takes full, but one_way_types has that run the other way" in done.err
    assert "saving_pct.full: should be in percent" in done.err
