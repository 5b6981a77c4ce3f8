"""One function per figure: tables and arrays in, a matplotlib figure out."""
