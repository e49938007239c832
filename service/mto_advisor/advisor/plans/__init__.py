"""What a train has before it: the layout, the restrictions, the levels keyed in, and its plans."""
