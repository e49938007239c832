"""The one way from a record, on a topic or in a file, to events that the advisor may take.

`intake` reads and admits a record: `entries` opens and chooses, `mapping` fills our fields, and `amendments`
relates it to earlier ones. `files` reads recordings, `replay` advises on them, and `check` looks for traps.
"""
