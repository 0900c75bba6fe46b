"""The long-running bot, with its servers, its matches and its events. It imports none of the events' listeners."""
