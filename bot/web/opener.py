"""Shows an address in the user's own browser."""

import os
import sys
import threading
import webbrowser


def open_in_browser(address: str) -> None:
    """Opens the address without waiting. With no screen it does nothing, as a text browser would take the terminal."""
    if sys.platform != "linux" or any(os.environ.get(name) for name in ("DISPLAY", "WAYLAND_DISPLAY", "BROWSER")):
        threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()
