"""The turbo code of LTE, and its iterative decoder."""
