"""A page for each new sample: its call, and what that rests on."""
