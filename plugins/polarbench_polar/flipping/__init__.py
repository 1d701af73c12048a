"""SC-Flip: an inner decoder runs again with weak decisions inverted, until the CRC is right."""
