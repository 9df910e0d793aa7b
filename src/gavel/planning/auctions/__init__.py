"""Offline auctions: Gavel's own, and the thesis's as published."""
