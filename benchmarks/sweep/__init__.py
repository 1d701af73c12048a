"""Random combinations of the registered components, held to what must be true of any."""
