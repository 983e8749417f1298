"""One engine for every family and estimator.

A `Model` (family, method, fixed values, covariates) and a `Sample` make a criterion, which `search`
minimises. A sample carries a leading axis of data sets, so that a bootstrap is one batched fit.
"""
