"""The multivariate families: scipy's generator and frozen pair over the joint laws."""
