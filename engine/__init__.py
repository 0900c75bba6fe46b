"""Backgammon, and nothing of sockets, Dask or asyncio."""
