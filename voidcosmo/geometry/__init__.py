"""Where tracers can be: a box or a survey."""
