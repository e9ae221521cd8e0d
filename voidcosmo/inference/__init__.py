"""From a likelihood to chains, a result and its warnings."""
