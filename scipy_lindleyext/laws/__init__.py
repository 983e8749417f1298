"""The mathematics of the models, free of scipy's interface.

A law is an object bound to parameter arrays. Everything broadcasts, so a batch of parameter values
costs one NumPy call.
"""
