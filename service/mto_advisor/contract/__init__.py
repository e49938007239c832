"""Events in, advice out and the configuration, as frozen models.

Private: the public Python names are those in `mto_advisor.__all__`.
"""

__all__: list[str] = []
