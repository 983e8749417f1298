"""Priors, the sampler and the posterior."""
