"""The network as the kernel sees it: tracks that one train holds at a time, and the ways over them."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from math import ceil, inf
from typing import NamedTuple

import numpy as np

from mto_advisor.contract.fields import DIRECTIONS, Direction
from mto_advisor.errors import InputError
from mto_advisor.railway.corridor import Corridor
from mto_advisor.railway.network import Network, Passage
from mto_advisor.railway.track import Floats
from mto_advisor.railway.train import Train
from mto_advisor.simulator.model.consists import braking_mps2, consist_states, consists_of, ground_n
from mto_advisor.simulator.model.control import RowKey
from mto_advisor.simulator.model.flows import Flow
from mto_advisor.simulator.model.kernel.motion import impose, time_clear_run
from mto_advisor.simulator.model.kernel.records import BLOCK, FLOW, NODE, NONE, WAY, Records
from mto_advisor.units import KM

MAX_WAYS_KM = 100_000
_LONGEST_CELL_M = 250.0
_SAME_PLACE_M = 0.5
_DOUBLE_TRACK_BLOCK_M = 4 * KM  # a long loop holds a train in each direction for every such length
_SIGHTING_M = 600.0  # a train asks for the line this far before it would have to brake


class SingleTrack(NamedTuple):
    track: int
    corridor: str
    low_m: float
    high_m: float


class Way(NamedTuple):
    flow: Flow
    direction: Direction
    passages: Sequence[Passage]

    @property
    def train_type(self) -> str:
        return self.flow.train_type(self.direction)

    def stretches_m(self, corridor: str, stretches_m: Floats) -> tuple[Records, Floats]:
        """Take rows of a low and a high position. Return which lie on this way, and those from its start."""
        start_m = 0.0
        for name, from_m, to_m in self.passages:
            if name == corridor:
                along_m = np.sort((stretches_m - from_m) * np.sign(to_m - from_m), axis=1)
                touches = (along_m[:, 1] >= 0) & (along_m[:, 0] <= abs(to_m - from_m))
                return touches, start_m + along_m[touches].clip(0, abs(to_m - from_m))
            start_m += abs(to_m - from_m)
        return np.zeros(len(stretches_m), bool), np.empty((0, 2))


class _Pieces(NamedTuple):
    """A corridor, cut wherever its track changes, a branch joins or a trip ends."""

    cuts_m: Floats
    tracks: Records  # by piece, then outbound and inbound
    nodes_m: Floats


class Layout:
    """Way `2n` is flow `n`'s way out, and the next its way back."""

    def __init__(self, network: Network, flows: Sequence[Flow]) -> None:
        self._network = network
        self.sections = [
            (name, n) for name, each in network.corridors.items() for n in range(len(each.sections))
        ]
        self.terminals = list(
            dict.fromkeys(end for flow in flows for end in (flow.unloads_at, flow.loads_at))
        )
        self.way_list = [
            Way(f, each, f.way(network, each)) for f in flows for each in ("from_port", "to_port")
        ]
        if sum(abs(p.to_m - p.from_m) for way in self.way_list for p in way.passages) > MAX_WAYS_KM * KM:
            raise InputError(f"corridor {network.id}: at most {MAX_WAYS_KM:,} km of trips can be simulated")
        self.single_tracks: list[SingleTrack] = []
        self.tracks = 0
        self._pieces = {name: self._cut(corridor) for name, corridor in network.corridors.items()}
        self.consists, self._first_consists = consists_of(network.root.train_types)
        self.rows: dict[RowKey, int] = {}  # those that some train runs in
        self.ways = np.zeros(len(self.way_list), WAY)
        nodes, blocks = list[Records](), list[Records]()
        for way, record in zip(self.way_list, self.ways, strict=True):
            record["first_node"] = sum(map(len, nodes))
            record["first_block"] = sum(map(len, blocks))
            nodes.append(self._nodes(way))
            blocks.append(self._blocks(way, nodes[-1]["at_m"], record["first_node"], record["first_block"]))
            record["last_node"] = sum(map(len, nodes)) - 1
            record["last_block"] = sum(map(len, blocks)) - 1
        self.nodes = np.concatenate(nodes, dtype=NODE)
        self.blocks = np.concatenate(blocks, dtype=BLOCK)
        self.ceilings_mps = np.empty(len(self.nodes))  # on a clear line
        for way, record in zip(self.way_list, self.ways, strict=True):
            self._finish(way, record)
        self.flows = np.array([self._flow(flows, number) for number in range(len(flows))], FLOW)

    def _flow(self, flows: Sequence[Flow], number: int) -> tuple[int, float, int, int]:
        port = flows[number].unloads_at
        up_to_share = sum(each.share for each in flows[: number + 1] if each.unloads_at == port)
        return self.terminals.index(port), up_to_share + 1e-9, 2 * number, 2 * number + 1

    def _cut(self, corridor: Corridor) -> _Pieces:
        loops, ends_m = corridor.loops or (), corridor.boundaries_m
        places = (*self._network.junctions.values(), *(terminal.place for terminal in self.terminals))
        cuts_m = [ends_m[0], ends_m[-1], *(position_m for name, position_m in places if name == corridor.id)]
        for _, low_m, high_m in loops:
            blocks = max(int((high_m - low_m) / _DOUBLE_TRACK_BLOCK_M), 1)
            cuts_m += np.linspace(low_m, high_m, blocks + 1).tolist()
        cuts = _distinct(cuts_m)
        tracks = np.full((len(cuts) - 1, len(DIRECTIONS)), NONE)
        with_tracks = () if corridor.loops is None else pairwise(cuts.tolist())
        for piece, (low_m, high_m) in enumerate(with_tracks):
            is_double = any(loop.low_m < (low_m + high_m) / 2 < loop.high_m for loop in loops)
            if not is_double:
                self.single_tracks.append(SingleTrack(self.tracks, corridor.id, low_m, high_m))
            tracks[piece] = self.tracks, self.tracks + is_double
            self.tracks += 1 + is_double
        fixed_m = _distinct([*cuts, *ends_m])
        cells_m = (
            np.linspace(a, b, ceil((b - a) / _LONGEST_CELL_M), endpoint=False) for a, b in pairwise(fixed_m)
        )
        return _Pieces(cuts, tracks, np.concatenate([*cells_m, fixed_m[-1:]]))

    def _nodes(self, way: Way) -> Records:
        train, parts, start_m = self._train(way), [], 0.0
        climbs_m, turns = [], []
        for name, from_m, to_m in way.passages:
            corridor = self._network.corridors[name]
            positions_m = _between(self._pieces[name].nodes_m, from_m, to_m)
            part = np.zeros(len(positions_m) - 1, NODE)
            middles_m = (positions_m[:-1] + positions_m[1:]) / 2
            part["position_m"] = positions_m[:-1]
            part["at_m"] = start_m + np.abs(positions_m[:-1] - from_m)
            part["consist"] = self._first_consists[way.train_type] + consist_states(train, middles_m)
            sections = np.searchsorted(corridor.boundaries_m[1:-1], middles_m)
            for section in dict.fromkeys(sections.tolist()):
                row = RowKey(name, corridor.sections[section].id, way.train_type, way.direction)
                part["row"][sections == section] = self.rows.setdefault(row, len(self.rows))
            climbs_m.append(np.diff(corridor.track.elevation_m(positions_m)))
            turns.append(np.abs(np.diff(corridor.track.curvature_per_m.integral(positions_m))))
            parts.append(part)
            start_m += abs(to_m - from_m)
        nodes = np.concatenate([*parts, parts[-1][-1:]], dtype=NODE)
        nodes["at_m"][-1], nodes["position_m"][-1] = start_m, way.passages[-1].to_m
        states = nodes["consist"][:-1] - self._first_consists[way.train_type]
        nodes["ground_n"][:-1] = ground_n(
            train, states, nodes["at_m"], np.concatenate(climbs_m), np.concatenate(turns)
        )
        return nodes

    def _blocks(self, way: Way, nodes_m: Floats, first_node: int, first_block: int) -> Records:
        length_m, records, is_refuge = self._train(way).length_m, [], []
        at_m, clear_for_m = 0.0, inf  # the yard holds whatever is still behind the start
        for piece_m, track, beside in self._pieces_along(way):
            at_m += piece_m
            clear_for_m = 0.0 if track == beside != NONE else clear_for_m + piece_m
            ends = nodes_m.searchsorted([at_m - _SAME_PLACE_M, at_m + length_m - _SAME_PLACE_M])
            records.append((*(first_node + ends.clip(0, len(nodes_m) - 1)), track, beside, 0))
            is_refuge.append(clear_for_m > max(length_m - _SAME_PLACE_M, 0.0))
        blocks, refuges = np.array(records, BLOCK), np.flatnonzero([*is_refuge[:-1], True])
        blocks["refuge"] = first_block + refuges[refuges.searchsorted(np.arange(len(blocks)))]
        return blocks

    def _pieces_along(self, way: Way) -> Iterator[tuple[float, int, int]]:
        """Yield each piece's length, this direction's track on it, and the other's."""
        inbound = int(way.direction == "to_port")
        for name, from_m, to_m in way.passages:
            cuts_m, tracks, _ = self._pieces[name]
            for start_m, end_m in pairwise(_between(cuts_m, from_m, to_m)):
                both = tracks[cuts_m[1:-1].searchsorted((start_m + end_m) / 2)]
                yield abs(end_m - start_m), both[inbound], both[1 - inbound]

    def _finish(self, way: Way, record: np.void) -> None:
        train, flow = self._train(way), way.flow
        record["inbound"] = way.direction == "to_port"
        record["terminal"] = self.terminals.index(flow.unloads_at if record["inbound"] else flow.loads_at)
        record["length_m"], record["braking_mps2"] = train.length_m, braking_mps2(train)
        record["idle_l_per_s"] = self.consists["fuel_l_per_s"][self._first_consists[way.train_type], 0]
        ceilings_mps = self.ceilings_mps[record["first_node"] : record["last_node"] + 1]
        ceilings_mps[:] = train.max_speed_mps
        for name, _, _ in way.passages:
            steps = self._network.corridors[name].track_for(way.train_type).limit_mps
            limits = np.column_stack((steps.edges_m[:-1], steps.edges_m[1:], steps.values))
            self.restrict(way, record, name, limits, self.ceilings_mps)
        record["asks_m"] = ceilings_mps.max() ** 2 / (2 * record["braking_mps2"]) + _SIGHTING_M
        time_clear_run(self.nodes, record, self.consists, self.ceilings_mps)

    def restrict(
        self, way: Way, record: np.void, corridor: str, limits: Floats, ceilings_mps: Floats
    ) -> None:
        """`limits` has rows of a low position, a high one and a speed."""
        touches, along_m = way.stretches_m(corridor, limits[:, :2])
        impose(self.nodes, record, np.column_stack((along_m, limits[touches, 2])), ceilings_mps)

    def _train(self, way: Way) -> Train:
        return self._network.root.train_types[way.train_type]


def _distinct(positions_m: Sequence[float]) -> Floats:
    rising_m = np.sort(positions_m)
    return rising_m[np.diff(rising_m, prepend=-inf) > _SAME_PLACE_M]


def _between(rising_m: Floats, from_m: float, to_m: float) -> Floats:
    """Return the two ends and the positions between them, in the order that they are passed."""
    low_m, high_m = sorted((from_m, to_m))
    inner_m = rising_m[(rising_m > low_m + _SAME_PLACE_M) & (rising_m < high_m - _SAME_PLACE_M)]
    return np.concatenate(([from_m], inner_m if from_m < to_m else inner_m[::-1], [to_m]))
