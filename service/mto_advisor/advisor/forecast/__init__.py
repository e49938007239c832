"""The whole network run forward through fixed futures. It reads the state, and writes nothing."""
