"""Tracks, trains and corridors, and the readers of their files.

Private: the public Python names are those in `mto_advisor.__all__`.
"""

__all__: list[str] = []
