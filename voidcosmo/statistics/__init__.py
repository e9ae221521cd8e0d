"""What is measured from voids: counts, the profile and the correlation."""
