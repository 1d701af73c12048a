"""The built-in channels, noise and CRCs."""
