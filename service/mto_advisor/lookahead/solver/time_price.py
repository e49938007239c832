"""Finds the control tables that take given times, through the price of time.

The price is the Lagrange multiplier on the running time, in W/kg: the higher, the faster the run. A few
prices are tried, until each wanted time lies between two runs that are much alike. A blend of their two
control tables then meets the time itself.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mto_advisor.lookahead.solver.kernel.backward_pass import CHAIN
from mto_advisor.lookahead.solver.kernel.blending import BRACKET, meet_times
from mto_advisor.lookahead.solver.kernel.envelope import fill_coasting
from mto_advisor.lookahead.solver.kernel.forward_pass import LOWEST, STATE_ROWS, TIME
from mto_advisor.lookahead.solver.kernel.price_search import TRIAL, try_prices
from mto_advisor.lookahead.solver.kernel.simd import WIDTH
from mto_advisor.lookahead.solver.kernel.tables import STALLED_J_PER_KG, Array
from mto_advisor.lookahead.solver.mesh import Mesh, in_every_lane
from mto_advisor.railway.track import Floats

# The first prices to try, as multiples of the price at which the train would cruise at the fastest run's mean
# speed. They span the levels of most trains ...
_FIRST_MULTIPLES = (0.7, 1.0, 1.6, 3.0, 8.0)
# ... once this is added for the braking that more time saves, even for a train that meets no drag.
_BRAKING_PRICE = 0.1
_LOWEST_PRICE = 1e-10  # the search works on the logarithm of the price
# The share of the work that a blend may waste, on a short and on a long run. On a long one the errors of its
# many coasts even out. A single time can afford to be stricter.
_SHORT_RUN_M, _SHORT_RUN_LOSS = 20e3, 7e-4
_LONG_RUN_M, _LONG_RUN_LOSS = 60e3, 2e-3
_SINGLE_TIME_LOSS = 1e-4
# A run may be early by this share of its time. Near the minimum time that costs ten times the share in fuel.
_EARLY, _SINGLE_TIME_EARLY = 4e-5, 8e-6
_MOST_TRIALS = 64  # a dozen or two are usual


class _Trials(NamedTuple):
    records: Array  # by falling price
    bank: Array  # their control tables, with room for one more


def controls_for(mesh: Mesh, times_s: Sequence[float], *, use_all_time: bool) -> Array:
    """Return a control table for each of up to `WIDTH` rising times, lane by lane, or raise `RunError`.

    A run ends early if taking longer would burn more, unless it is to `use_all_time`.
    """
    wanted_s = np.array(times_s, float)
    # At a price below the cost of idling, a slower run burns more.
    lowest_price = 0.0 if use_all_time else mesh.path.tables.idle_w_per_kg
    least = max(lowest_price, _LOWEST_PRICE)
    trials = _tried(mesh, _first_prices(mesh, least), wanted_s, least)
    if lowest_price == 0 and trials.records["time_s"][-1] < wanted_s[-1]:
        trials = _with_slowest_run(mesh, trials)
    return _blended(mesh, wanted_s, trials)


def tables_at(mesh: Mesh, prices: Sequence[float]) -> Array:
    """Return the control table of each price."""
    return _tried(mesh, prices, np.empty(0), _LOWEST_PRICE).bank[1 : 1 + len(prices)]


def _first_prices(mesh: Mesh, lowest_price: float) -> list[float]:
    """At a steady speed the costate equation gives price = v² · dr/dv, for a costate of 1."""
    speed_mps = (float(mesh.nodes["at_m"][-1]) - mesh.start_m) / mesh.minimum_time_s()
    _, b, c = mesh.path.tables.records["drag"][0].tolist()
    cruising = speed_mps**2 * (b + 2 * c * speed_mps) + _BRAKING_PRICE
    return sorted({max(multiple * cruising, lowest_price) for multiple in _FIRST_MULTIPLES})


def _exit_costate(mesh: Mesh) -> Floats:
    """Return rows of energy and costate. Below the floor every notch pulls; above what is wanted, none."""
    leaving, top = mesh.leaving, float(mesh.nodes["envelope_j_per_kg"][-1])
    wanted = min(leaving.energy, top)
    return np.array(
        [(min(leaving.floor, wanted), leaving.costate), (wanted, leaving.costate), (wanted, 0.0), (top, 0.0)]
    )


def _allowed_loss(mesh: Mesh, times_s: Floats) -> float:
    if len(times_s) == 1:
        return _SINGLE_TIME_LOSS
    share = (mesh.nodes["at_m"][-1] - mesh.start_m - _SHORT_RUN_M) / (_LONG_RUN_M - _SHORT_RUN_M)
    return float(_SHORT_RUN_LOSS + min(max(share, 0.0), 1.0) * (_LONG_RUN_LOSS - _SHORT_RUN_LOSS))


def _tried(mesh: Mesh, first: Sequence[float], times_s: Floats, lowest_price: float) -> _Trials:
    """Try the first prices, and then as many more as the times need."""
    records = np.empty(_MOST_TRIALS, TRIAL)
    bank = np.empty((_MOST_TRIALS + 1, *mesh.table_shape), np.float32)
    records[0], bank[0] = (math.inf, mesh.fastest.time_s, math.inf, 0), mesh.envelope[:, None]
    prices = np.empty(WIDTH)
    prices[: len(first)] = first
    count = try_prices(
        *mesh.arrays, mesh.envelope, _exit_costate(mesh), mesh.start_j_per_kg,
        times_s, lowest_price, _allowed_loss(mesh, times_s), prices, len(first),
        np.zeros((max(len(first), len(times_s)), 2), CHAIN), np.zeros((*mesh.table_shape, WIDTH), np.float32),
        np.empty((STATE_ROWS, WIDTH)), bank, records,
    )  # fmt: skip
    return _Trials(records[:count], bank)


def _with_slowest_run(mesh: Mesh, trials: _Trials) -> _Trials:
    """Add the run at a price of 0. It pulls as the slowest so far, and brakes away all speed not needed."""
    slot, needed = len(trials.records), np.empty(len(mesh.nodes))
    fill_coasting(mesh.nodes, mesh.path.tables.records, needed)
    table = trials.bank[slot]
    table[:] = trials.bank[trials.records["slot"][-1]]
    table[:, -1] = np.minimum(np.maximum(needed, table[:, 0]), mesh.envelope)
    state = mesh.finish(in_every_lane(table))[:, 0]
    time_s = math.inf if state[LOWEST] < STALLED_J_PER_KG else state[TIME]
    return _Trials(np.append(trials.records, np.array((0.0, time_s, 0.0, slot), TRIAL)), trials.bank)


def _blended(mesh: Mesh, times_s: Floats, trials: _Trials) -> Array:
    controls = np.empty((*mesh.table_shape, WIDTH), np.float32)
    early = _SINGLE_TIME_EARLY if len(times_s) == 1 else _EARLY
    meet_times(
        *mesh.arrays, mesh.start_j_per_kg, times_s, early, *trials,
        np.empty(WIDTH, BRACKET), np.empty((2, *controls.shape), np.float32), np.empty(WIDTH),
        np.empty((STATE_ROWS, WIDTH)), controls,
    )  # fmt: skip
    return controls
