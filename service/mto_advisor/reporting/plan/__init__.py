"""One planned run, for people: its tables and its report."""
