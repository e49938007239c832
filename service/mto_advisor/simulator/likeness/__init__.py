"""Makes the simulated railway like a recorded one, and shows how like it is."""
