"""Keeps each train's trip, from its fixes, and stores what its runs teach."""
