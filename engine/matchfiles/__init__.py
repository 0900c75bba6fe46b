"""Reads the match files that other programs write, and writes `.mat` files for them."""
