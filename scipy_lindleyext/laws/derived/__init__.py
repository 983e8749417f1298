"""Blueprints made from other blueprints."""
