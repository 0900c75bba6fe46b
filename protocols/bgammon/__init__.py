"""bgammon.org, over WebSocket."""
