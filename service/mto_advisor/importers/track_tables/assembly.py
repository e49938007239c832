"""Puts the tables of a line together."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from mto_advisor.errors import InputError
from mto_advisor.files.columns import NamedColumns
from mto_advisor.files.documents import faults_of
from mto_advisor.files.tables import Table
from mto_advisor.importers import line
from mto_advisor.importers.track_tables import values
from mto_advisor.importers.track_tables.places import Places, WrittenPosts, places, written_posts
from mto_advisor.importers.track_tables.ranges import Quantity, Range, laid_out
from mto_advisor.importers.track_tables.sources import Sources, open_sources
from mto_advisor.language import bilingual
from mto_advisor.railway.km_posts import KmEquation, KmPosts
from mto_advisor.railway.track import Steps, Track


def read_track(
    paths: Sequence[Path],
    speed_kmh: float | None,
    named: NamedColumns,
    equations: Sequence[KmEquation],
    *,
    need_heights: bool = True,
) -> tuple[Track, set[Quantity]]:
    """Return the line, and the quantities that its tables give. Without heights it is level."""
    sources = open_sources(paths, named)
    sources.require("gradient", need_heights)
    sources.require("limit", speed_kmh is None)
    if sources.giving["limit"]:
        line.refuse_given_limit(sources.giving["limit"][0].path, speed_kmh)
    leading = sources.giving["gradient"] or sources.tables
    written = {table: written_posts(table) for table in sources.tables}
    posts, sign = _posts(sources, written, leading, equations)
    placed = {table: places(table, written[table], posts, sign) for table in sources.tables}

    ranges, anchor = _ranges(sources, placed, posts)
    sources.check()
    steps = {quantity: laid_out(each, quantity, posts) for quantity, each in ranges.items()}
    sources.check()
    start_m, end_m = _extent_m(sources, steps, posts)
    limit_mps = 0.0 if sources.giving["limit"] else line.given_limit_mps(paths[0], speed_kmh)
    track = Track(
        name=paths[0].stem,
        start_m=start_m,
        end_m=end_m,
        limit_mps=line.within(steps["limit"], start_m, end_m, limit_mps),
        gradient=line.within(steps["gradient"], start_m, end_m),
        curvature_per_m=line.within(steps["radius"], start_m, end_m),
        counts_down=placed[leading[0]].sign < 0,
        notes=sources.all_notes(),
        read=tuple(sources.read),
        posts=posts,
    )
    if gradient := steps["gradient"]:
        anchor = anchor or (end_m if track.counts_down else start_m, 0.0)
        rise_m = np.diff(gradient.integral(np.array([anchor[0], start_m])))
        track = replace(track, altitude_m=anchor[1] + float(rise_m[0]))
    return track, {quantity for quantity, each in steps.items() if each}


def _posts(
    sources: Sources,
    written: dict[Table, WrittenPosts],
    leading: Sequence[Table],
    given: Sequence[KmEquation],
) -> tuple[KmPosts, int]:
    """Return the line's posts, and -1 if its tables list them towards falling positions."""
    equations = list(
        dict.fromkeys([*given, *(each for posts in written.values() for each in posts.equations)])
    )
    if not equations:
        return KmPosts(), 1
    sources.check()
    first_km, last_km = written[leading[0]].ends_km[0], written[leading[-1]].ends_km[1]
    with faults_of(leading[0].path):
        posts = KmPosts.with_equations(first_km, equations, last_km)
    return posts, 1 if equations[0].back_km > first_km else -1


def _ranges(
    sources: Sources, placed: dict[Table, Places], posts: KmPosts
) -> tuple[dict[Quantity, list[Range]], tuple[float, float] | None]:
    """Return each quantity's ranges, and a position whose elevation is known."""
    ranges: dict[Quantity, list[Range]] = {"gradient": [], "limit": [], "radius": []}
    anchor = None
    for table in sources.giving["gradient"]:
        found, elevation_m = values.gradients(table, placed[table], posts)
        ranges["gradient"] += found
        if anchor is None and elevation_m is not None:
            anchor = float(placed[table].starts_m[0]), elevation_m
    for table in sources.giving["limit"]:
        alone = table not in sources.giving["gradient"] and bool(sources.giving["gradient"])
        ranges["limit"] += values.limits_mps(table, placed[table], alone=alone)
    for table in sources.giving["radius"]:
        ranges["radius"] += values.curvatures_per_m(table, placed[table])
    return ranges, anchor


def _extent_m(sources: Sources, steps: dict[Quantity, Steps | None], posts: KmPosts) -> tuple[float, float]:
    """The line is where both its heights and its limits are known."""
    spans_m = []
    for quantity in ("gradient", "limit"):
        found, tables = steps[quantity], sources.giving[quantity]
        if tables and found is None and len(tables[0]) < 2:
            raise InputError(
                f"{tables[0].path}: needs at least two rows: where the line starts, and where it ends"
            )
        spans_m += [found.edges_m[[0, -1]].tolist() if found else [0.0, 0.0]] if tables else []
    if not spans_m:
        raise InputError(f"{sources.tables[0].path}: gives only curves; add a table of heights or of limits")
    start_m, end_m = max(span[0] for span in spans_m), min(span[1] for span in spans_m)
    try:
        line.checked_length_m(max(end_m - start_m, 0))
    except ValueError as error:
        apart = "; its heights and its limits have no km in common" * (end_m < start_m)
        raise InputError(f"{sources.tables[0].path}: {error}{apart}") from None
    for (low_m, high_m), what in zip(
        spans_m, (bilingual("limits", "VMAs"), bilingual("heights", "cotas")), strict=False
    ):
        for from_m, to_m in ((low_m, start_m), (end_m, high_m)):
            if 0 < to_m - from_m < np.inf:
                sources.notes.append(
                    bilingual(
                        "km {low:g} to {high:g} is left out, since it has no {what}",
                        "do km {low:g} ao {high:g} fica de fora, por não ter {what}",
                        low=posts.km(from_m),
                        high=posts.km(to_m),
                        what=what,
                    )
                )
    return start_m, end_m
