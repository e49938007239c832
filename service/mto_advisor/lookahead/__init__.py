"""Track, train and limits to time and fuel at every MTO.

Private: the public Python names are those in `mto_advisor.__all__`.
"""

__all__: list[str] = []
