"""A line from one table or several: heights, speed limits and curves, by km post or by range."""
