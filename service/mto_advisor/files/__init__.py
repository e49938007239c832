"""The one place that opens, measures and decodes users' files."""
