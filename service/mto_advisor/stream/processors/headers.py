"""The Kafka headers that travel with an event."""

from mto_advisor.stream.broker.protocol import Headers, Received

# The event's first timestamp, from the router to the worker.
_SENT_MS = "sent_ms"
# W3C Trace Context and Baggage, Zipkin's B3, and Jaeger.
_TRACE = frozenset(
    {"traceparent", "tracestate", "baggage", "b3", "uber-trace-id"}
    | {f"x-b3-{name}" for name in ("traceid", "spanid", "parentspanid", "sampled", "flags")}
)
# These are lists, which may be spread over several headers.
_LISTS = ("tracestate", "baggage")
_MOST_REPEATS = 32
# One event may cause thousands of advices, and each gets a copy.
MAX_TRACE_HEADER_BYTES = 1024


def trace_headers(record: Received) -> Headers:
    if not record.headers:
        return ()
    kept: dict[str, list[tuple[str, bytes]]] = {}
    for name, value in record.headers:
        if value and (known := name.lower()) in _TRACE:
            values = [*kept.get(known, ()), (name, value)] if known in _LISTS else [(name, value)]
            if (
                len(values) <= _MOST_REPEATS
                and sum(len(each) for _, each in values) <= MAX_TRACE_HEADER_BYTES
            ):
                kept[known] = values
    return tuple(header for values in kept.values() for header in values)


def forwarded_headers(record: Received) -> Headers:
    """For an input record's copy in the corridor's log."""
    return ((_SENT_MS, b"%d" % record.timestamp), *trace_headers(record))


def split_forwarded(record: Received) -> tuple[int, Headers]:
    """Return when a record of the corridor's log was first sent, and its trace headers."""
    if record.headers:
        name, value = record.headers[0]
        if name == _SENT_MS and value and value.isdigit():
            return int(value), record.headers[1:]
    return record.timestamp, trace_headers(record)
