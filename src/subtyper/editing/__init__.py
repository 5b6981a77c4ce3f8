"""The user's own subtypes: names, colours, merges and given classes."""
