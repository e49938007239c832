"""The service on real Kafka in a thread, for tests that need no process to signal."""

import asyncio
import threading
import traceback

from mto_advisor.cli.service import running_service
from mto_advisor.cli.settings import kafka_bus
from mto_advisor.importers.configuration import read_railway
from tools.kafka.broker import HOST, free_port
from tools.served import ServiceClient


class Threaded(ServiceClient):
    """`options` are those of `running_service`."""

    def __init__(self, config, address, **options):
        self.port = free_port()
        self.error = None
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._run, args=[read_railway(config), address, options])
        self._thread.start()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.stop()

    def exit_code(self):
        return None if self._thread.is_alive() else int(self.error is not None)

    def log(self):
        return "".join(traceback.format_exception(self.error)) if self.error else ""

    def stop(self):
        self._stopping.set()
        self._thread.join(60)
        return self.exit_code()

    def _run(self, railway, address, options):
        try:
            asyncio.run(self._serve(railway, kafka_bus(address), options))
        except Exception as error:
            self.error = error

    async def _serve(self, railway, bus, options):
        async with bus, running_service(railway, bus, host=HOST, port=self.port, **options) as service:
            asked = asyncio.create_task(asyncio.to_thread(self._stopping.wait))
            asked.add_done_callback(lambda _: service.ask_to_stop())
            try:
                await service.stopped()
            finally:
                self._stopping.set()
