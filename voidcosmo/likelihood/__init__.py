"""A sample, its priors, what is predicted of it, and its noise."""
