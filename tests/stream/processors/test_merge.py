"""The merge, with the time passed in."""

import heapq
import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from mto_advisor.stream.broker.protocol import Partition
from mto_advisor.stream.processors.merge import Merge, Timed

POSITIONS, REPORTS = Partition("positions", 0), Partition("reports", 0)
NETWORKS = ("north", "south")


def add(merge, partition, times_s, now_s, *, more=False, network="north", size=1):
    records = [Timed(time_s, (0, 0), network, size, time_s) for time_s in times_s]
    merge.add(partition, records, written_s=now_s, idle_s=None if more else now_s, now_s=now_s)


def taken(merge, now_s):
    return [item for _, item in merge.take(100, now_s)]


def live_merge(reports_carry=NETWORKS):
    """By 1 s it has passed on an event of time 0, and knows both partitions to be idle."""
    merge = Merge({POSITIONS: NETWORKS, REPORTS: reports_carry})
    add(merge, POSITIONS, [0], 0)
    add(merge, REPORTS, [], 0)
    assert taken(merge, 1) == [0]
    for partition in (POSITIONS, REPORTS):
        add(merge, partition, [], 1)
    return merge


@given(st.lists(st.lists(st.integers(0, 3600), max_size=20), min_size=1, max_size=5), st.randoms())
def test_a_backlog_is_merged_as_files_are_however_the_reads_fall(logs, chance):
    logs = [[(time_s, number, n) for n, time_s in enumerate(log)] for number, log in enumerate(logs)]
    partitions = [Partition("any", number) for number in range(len(logs))]
    merge = Merge(dict.fromkeys(partitions, NETWORKS))
    unread = [list(log) for log in logs]
    merged = []
    now_s = 0.0
    for step in range(400):
        now_s += 0.01
        number = chance.randrange(len(logs)) if step < 100 else step % len(logs)
        count = chance.randint(1, 4) if step < 100 else 4
        read, unread[number] = unread[number][:count], unread[number][count:]
        records = [Timed(item[0], (0, 0), "north", 1, item) for item in read]
        idle_s = None if unread[number] else now_s
        merge.add(partitions[number], records, written_s=0, idle_s=idle_s, now_s=now_s)
        merged += (item for _, item in merge.take(3, now_s))
    assert merged == list(heapq.merge(*logs, key=lambda item: item[0]))
    assert merge.is_drained("north", now_s)


def test_an_idle_partition_does_not_delay_a_live_event():
    merge = live_merge()
    add(merge, POSITIONS, [10], 1.1)
    assert taken(merge, 1.1) == [10]


def test_a_live_event_after_an_hour_of_silence_is_not_delayed():
    merge = live_merge()
    add(merge, REPORTS, [], 3600)
    add(merge, POSITIONS, [3600], 3600.1)
    assert taken(merge, 3600.1) == [3600]


def test_a_backlog_that_is_being_written_gets_under_a_second_to_reach_every_partition():
    merge = live_merge()
    add(merge, REPORTS, [1000, 3000], 1.1)
    assert (taken(merge, 1.1), merge.is_drained("north", 1.1)) == ([], False)
    assert merge.settles_in_s(1.1) < 1
    add(merge, POSITIONS, [500, 2000], 1.2)
    assert taken(merge, 2.1) == [500, 1000, 2000, 3000]


def test_after_a_pause_no_partition_is_taken_to_be_idle_until_it_has_been_read_again():
    merge = live_merge()
    add(merge, REPORTS, [3600], 3601)
    assert taken(merge, 3602) == []
    add(merge, POSITIONS, [10], 3602)
    assert taken(merge, 3602) == [10, 3600]


def keep_reading(merge, from_s, to_s):
    for now_s in range(from_s, to_s + 1):
        add(merge, POSITIONS, [], now_s)
    return taken(merge, to_s)


def test_a_partition_that_cannot_be_read_holds_the_others_up_for_a_while_only():
    merge = live_merge()
    add(merge, POSITIONS, [4], 4)
    assert keep_reading(merge, 4, 14) == []
    assert keep_reading(merge, 15, 20) == [4]
    add(merge, POSITIONS, [21], 21)
    assert taken(merge, 21) == [21]


def test_an_outage_of_all_partitions_does_not_use_up_the_patience_with_any():
    merge = live_merge()
    assert not merge.is_drained("north", 600)
    add(merge, POSITIONS, [500], 600)
    assert keep_reading(merge, 600, 610) == []
    add(merge, REPORTS, [400], 610)
    assert taken(merge, 610) == [400, 500]


def test_a_record_that_is_no_event_does_not_hold_up_its_partition():
    merge = live_merge()
    records = [Timed(-math.inf, (0, 0), None, 1, "broken"), Timed(5, (0, 0), "north", 1, 5)]
    merge.add(POSITIONS, records, written_s=1, idle_s=1, now_s=1)
    add(merge, REPORTS, [7], 1)
    assert taken(merge, 1) == ["broken", 5, 7]


@given(
    st.lists(
        st.lists(st.tuples(st.integers(0, 5000), st.sampled_from(NETWORKS)), max_size=20),
        min_size=1,
        max_size=4,
    ),
    st.sampled_from([1, 20 << 20]),
    st.randoms(),
)
def test_each_network_comes_out_in_order_even_if_its_neighbour_fills_the_memory(logs, size, chance):
    partitions = [Partition("any", number) for number in range(len(logs))]
    merge, unread, merged = Merge(dict.fromkeys(partitions, NETWORKS)), [sorted(log) for log in logs], []
    for step in range(600):
        now_s = step * 1e-6 if step < 400 else step / 100  # everything is offered before any patience ends
        number = chance.randrange(len(logs)) if step < 100 else step % len(logs)
        count = 2 * merge.has_room(partitions[number])
        read, unread[number] = unread[number][:count], unread[number][count:]
        records = [Timed(item[0], (0, 0), item[1], size, item) for item in read]
        merge.add(
            partitions[number], records, written_s=-1, idle_s=None if unread[number] else now_s, now_s=now_s
        )
        merged += (item for _, item in merge.take(3, now_s))
    for network in NETWORKS:
        expected = sorted(item for log in logs for item in log if item[1] == network)
        assert [item for item in merged if item[1] == network] == expected


def test_one_record_that_is_dated_a_month_ahead_does_not_hold_up_its_partition():
    merge, astray = live_merge(), 30 * 86_400
    add(merge, POSITIONS, [100, astray, 300, 500], 1)
    add(merge, REPORTS, [200, 400, 600], 1)
    assert taken(merge, 2) == [100, 200, astray, 300, 400, 500, 600]


def test_a_feed_that_names_another_corridor_is_never_waited_for():
    merge = live_merge(reports_carry=["south"])
    add(merge, REPORTS, [], 1.1, more=True)
    add(merge, POSITIONS, [10], 1.1)
    assert (taken(merge, 1.1), merge.is_drained("north", 1.1), merge.is_drained("south", 1.1)) == (
        [10],
        True,
        False,
    )


def test_a_live_event_overtakes_one_that_waits_for_its_own_networks_backlog():
    merge = live_merge(reports_carry=["south"])
    add(merge, REPORTS, [-9000], 1.1, more=True, network="south")
    add(merge, POSITIONS, [9], 1.1, network="south")
    add(merge, POSITIONS, [10], 1.1)
    assert sorted(taken(merge, 2)) == [-9000, 10]
    assert merge.firsts(POSITIONS) == [9]


@pytest.mark.parametrize("network", ["south", None], ids=["old", "unusable"])
@pytest.mark.parametrize(("times_s", "goes"), [([10], True), ([10, 3600], False)], ids=["live", "backlog"])
def test_only_a_live_network_goes_on_without_a_partition_that_is_busy_with_others(network, times_s, goes):
    merge = live_merge()
    add(merge, REPORTS, [-9000], 1.1, more=True, network=network)
    add(merge, POSITIONS, times_s, 1.1)
    assert 10 not in taken(merge, 1.2)
    add(merge, REPORTS, [-8000], 1.9, more=True, network=network)
    assert (10 in taken(merge, 1.9)) == goes
    assert not merge.is_drained("north", 1.9), "a tick might still run ahead of its events"
