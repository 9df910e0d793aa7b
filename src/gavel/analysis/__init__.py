"""Bags, reports, risk and calibration."""
