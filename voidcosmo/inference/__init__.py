"""From void counts to a posterior."""
