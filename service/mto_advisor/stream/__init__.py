"""The bus, the router and the worker.

Private: the public Python names are those in `mto_advisor.__all__`.
"""

__all__: list[str] = []
