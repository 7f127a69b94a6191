"""Products in other frameworks. Each dependency is optional."""
