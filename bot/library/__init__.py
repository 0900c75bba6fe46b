"""The classes and functions that `import rollgammon` offers. The commands use them too."""
