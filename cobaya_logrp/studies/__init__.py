"""Questions that take several problems, or many fits, to answer."""
