"""Tracks, trains, corridors and the networks that they form.

Private: the public Python names are those in `mto_advisor.__all__`.
"""

__all__: list[str] = []
