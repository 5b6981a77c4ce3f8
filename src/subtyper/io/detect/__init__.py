"""What a table holds, and which way round."""
