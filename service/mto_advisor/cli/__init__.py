"""One module for each command.

Private: the public Python names are those in `mto_advisor.__all__`.
"""

__all__: list[str] = []
