"""The built-in server: it speaks the FIBS protocol, referees matches, keeps clocks and runs tournaments."""
