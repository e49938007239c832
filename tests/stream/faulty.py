"""`mto`, with the fault that the variable FAULT names. It strikes at moments that no outsider could hit."""

import os
import signal
import time
from itertools import count
from pathlib import Path

from aiokafka import AIOKafkaProducer

from mto_advisor.advisor.output import messages
from mto_advisor.cli.main import main
from mto_advisor.stream.processors import changelog, worker
from mto_advisor.stream.processors.partition_advisors import PartitionAdvisors


def strike(name):
    print(f"striking with {name.name}", flush=True)
    os.kill(os.getpid(), name)


def around_commit(name, topic, when, nth):
    """Signal ourselves at a processor's nth commit: with its records written, or just after it succeeded."""
    commit, commits = AIOKafkaProducer.commit_transaction, count(1)

    async def struck(producer):
        due = f"{topic}/" in producer._txn_manager.transactional_id and next(commits) == int(nth)
        if due and when == "before":
            strike(signal.Signals[name])
        await commit(producer)
        if due and when == "after":
            strike(signal.Signals[name])
        if due and when == "lost":
            print("losing the answer to a commit", flush=True)
            raise TimeoutError

    AIOKafkaProducer.commit_transaction = struck


def during_restore():
    read_to_end = changelog.read_to_end

    async def struck(reader, **options):
        async for batches in read_to_end(reader, **options):
            yield batches
            strike(signal.SIGKILL)

    changelog.read_to_end = struck


def at_handover():
    """Die when one worker has let its corridors go, and none has taken them."""
    commit = worker._Worker.commit

    async def struck(self):
        await commit(self)
        if self.advisors.is_over and self.uncommitted is None and self.monitor.partition.partition:
            strike(signal.SIGKILL)

    worker._Worker.commit = struck


def stall(path):
    """The workers stop reading their logs once this file exists. The router goes on."""
    advise = PartitionAdvisors.advise

    def struck(advisors, waiting):
        while Path(path).exists():
            time.sleep(0.1)
        return advise(advisors, waiting)

    PartitionAdvisors.advise = struck


def during_batch(train_id):
    """Ask for a stop while the advisor has this train's first position in hand."""
    take = PartitionAdvisors._take

    def struck(advisors, record):
        if train_id.encode() in record.value:
            strike(signal.SIGTERM)
            time.sleep(1)
        take(advisors, record)

    PartitionAdvisors._take = struck


def in_advisor(train_id):
    """Fail on this train late, when the event has already changed the state."""
    train_advice = messages.train_advice

    def struck(*arguments, **named):
        advice = train_advice(*arguments, **named)
        if advice.train_id == train_id:
            raise ZeroDivisionError("an invented fault")
        return advice

    messages.train_advice = struck


def in_task():
    def struck(offset):
        raise RuntimeError("an invented fault")

    worker.offset_record = struck


if __name__ == "__main__":
    fault, *arguments = os.environ["FAULT"].split()
    globals()[fault](*arguments)
    main()
