"""Section state and the policy: events in, advice out, with no I/O and no clock.

Private: the public Python names are those in `mto_advisor.__all__`.
"""

__all__: list[str] = []
