"""The posterior, and how emcee is led over it."""
