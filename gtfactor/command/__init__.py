"""The command line: its flags, what it runs, and what it prints."""
