"""Place the edges of phones that have been found."""
