"""Offline work, which the running service never imports.

Private: the public Python names are those in `mto_advisor.__all__`.
"""

__all__: list[str] = []
