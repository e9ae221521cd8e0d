"""Tables that any program might write."""
