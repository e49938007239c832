"""The daily history table: reading it, building it from events, and what it teaches."""
