"""The backgammon engine: rules, evaluation, search, review and training. It uses no sockets, Dask or asyncio."""
