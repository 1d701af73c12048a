"""The public face: thin functions over the layers below, and the results that users hold."""
