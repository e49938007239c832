"""A trial: the advice against the usual practice, in blocks of days that alternate by lot."""
