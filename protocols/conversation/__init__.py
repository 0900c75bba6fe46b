"""The conversation with a server as text: writing it down, and replaying it into a client."""
