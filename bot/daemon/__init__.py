"""The long-running bot: its servers, its state and its life cycle."""
