"""What a component provides, how plugins contribute them, and how specs name them."""
