"""What trains and terminals have shown: paces, stands, meets, rates, and what a level really does."""
