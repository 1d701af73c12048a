"""What exists: plugins, their components, and the specs that name them."""
