"""Train advice is built without validation, and no advice is written by pydantic. Both must agree with it."""

import pytest

from mto_advisor.contract.advice import Withdrawal, message_bytes
from tests.advisor.harness import Harness, override, position
from tests.advisor.morning import traffic


def advice_on(events):
    centre = Harness(target_h=0.3, port_service_min=30)
    sent = (message for event in events for message in centre.send(event).advice)
    return [message for message in sent if not isinstance(message, Withdrawal)]


ODD = [
    position(0.25, 0, 0, train='"Trem"\u2028\\ nº 7 🚂', train_type="not configured"),
    position(1, 21.000000001, 1e-7),
    override(2, 3, reason="line one\nline two </script>"),
    position(1500, 60, arrived=True),
]


@pytest.mark.parametrize("events", [traffic(1), ODD], ids=["a morning", "odd values"])
def test_advice_is_valid_and_written_as_pydantic_would(events):
    advice = advice_on(events)
    assert {message.type for message in advice} == {"section_advice", "train_advice"}
    for message in advice:
        written = message_bytes(message)
        validated = type(message).model_validate_json(written, strict=True)
        assert validated == message
        assert written == validated.model_dump_json().encode()
