"""Dwell statistics and the rules made from them."""
