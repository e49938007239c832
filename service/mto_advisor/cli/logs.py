"""Structured logs on standard error: one JSON object a line, or plain lines on a terminal."""

import logging
import sys
import time

import structlog
from structlog.typing import Processor

_REPEAT_S = 10


class _Repeats(logging.Filter):
    """Lets one of a kind through now and then: without a broker, Kafka clients complain without pause."""

    def __init__(self) -> None:
        super().__init__()
        self._last_s: dict[tuple[str, int], float] = {}

    def filter(self, record: logging.LogRecord) -> bool:
        if not record.name.startswith(("aiokafka", "asyncio")):
            return True
        kind, now_s = (record.name, record.lineno), time.monotonic()
        if kind in self._last_s and now_s - self._last_s[kind] < _REPEAT_S:
            return False
        self._last_s[kind] = now_s
        if record.name.startswith("aiokafka"):
            record.levelname = (
                "WARNING"  # it calls much an error that it mends by itself, as on any first start
            )
        return True


def configure_logs(level: str = "info") -> None:
    stamps: list[Processor] = [
        structlog.stdlib.add_log_level,
        structlog.stdlib.add_logger_name,
        structlog.processors.TimeStamper(fmt="iso", key="time"),
        # As text, and so without the frames' local variables, among which may be a password.
        structlog.processors.format_exc_info,
    ]
    structlog.configure(
        processors=[
            structlog.stdlib.filter_by_level,
            *stamps,
            structlog.stdlib.ProcessorFormatter.wrap_for_formatter,
        ],
        logger_factory=structlog.stdlib.LoggerFactory(),
        wrapper_class=structlog.stdlib.BoundLogger,
    )
    handler = logging.StreamHandler(sys.stderr)
    handler.setFormatter(structlog.stdlib.ProcessorFormatter(processor=_renderer(), foreign_pre_chain=stamps))
    handler.addFilter(_Repeats())
    # Libraries stay at warnings whatever is asked: aiokafka's debug lines hold whole requests and logins.
    asked = logging.getLevelNamesMapping()[level.upper()]
    logging.basicConfig(handlers=[handler], level=max(asked, logging.WARNING), force=True)
    logging.getLogger("mto_advisor").setLevel(asked)
    logging.captureWarnings(True)


def _renderer() -> Processor:
    if sys.stderr.isatty():
        # Values are shown by repr, so that text from an event cannot drive the terminal.
        return structlog.dev.ConsoleRenderer(
            timestamp_key="time", repr_native_str=True, exception_formatter=structlog.dev.plain_traceback
        )
    return structlog.processors.JSONRenderer()
