"""The baseline of `benchmarks.stream`: the service's two hops in plain aiokafka, with no work between them.

Each hop is one consumer and one transactional producer. The second writes, for each position, advice that
the service really wrote, and once a batch each train's state, so that the same bytes move.
"""

import asyncio
import pickle
import sys
from collections.abc import Callable, Iterable, Iterator
from itertools import cycle
from pathlib import Path

from aiokafka import AIOKafkaConsumer, AIOKafkaProducer, ConsumerRecord

from mto_advisor.stream.topics import topics_named

Outgoing = tuple[str, int, bytes, bytes]  # topic, partition, key, value


async def hop(
    address: str, sources: list[str], convert: Callable[[list[ConsumerRecord]], Iterable[Outgoing]]
) -> None:
    name = f"{sources[0]}-bare"
    consumer = AIOKafkaConsumer(
        *sources,
        bootstrap_servers=address,
        group_id=name,
        enable_auto_commit=False,
        auto_offset_reset="earliest",
        isolation_level="read_committed",
    )
    producer = AIOKafkaProducer(
        bootstrap_servers=address, transactional_id=name, compression_type="zstd", max_batch_size=512 * 1024
    )
    async with consumer, producer:
        while True:
            batches = await consumer.getmany(timeout_ms=500, max_records=2000)
            if not batches:
                continue
            async with producer.transaction():
                outgoing = convert([record for records in batches.values() for record in records])
                receipts = [await producer.send(topic, value, key, n) for topic, n, key, value in outgoing]
                for receipt in receipts:
                    await receipt
                offsets = {partition: records[-1].offset + 1 for partition, records in batches.items()}
                await producer.send_offsets_to_transaction(offsets, name)


async def main(address: str, prefix: str, samples: str) -> None:
    topics = topics_named(prefix)
    advice, states = map(cycle, pickle.loads(Path(samples).read_bytes()))  # noqa: ASYNC240

    def route(records: list[ConsumerRecord]) -> Iterator[Outgoing]:
        # The feed's keys start with the corridor's number.
        return ((topics.events, int(record.key[:2]), record.key, record.value) for record in records)

    def advise(records: list[ConsumerRecord]) -> Iterator[Outgoing]:
        trains = [(record.partition, record.key) for record in records if b"/" in record.key]
        yield from ((topics.trains, partition, key, next(advice)) for partition, key in trains)
        yield from ((topics.state, partition, key, next(states)) for partition, key in set(trains))

    await asyncio.gather(hop(address, topics.inputs, route), hop(address, [topics.events], advise))


if __name__ == "__main__":
    asyncio.run(main(*sys.argv[1:]))
