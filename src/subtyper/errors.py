"""The one exception that a user's mistake raises."""


class SubtyperError(ValueError):
    """A mistake in the input or the settings. The message names the place and the mend."""
