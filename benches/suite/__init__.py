"""The comparison that run.py runs. To add a measurement, see sections/__init__.py."""
