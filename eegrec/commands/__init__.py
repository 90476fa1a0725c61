"""What each command but `run` does, one module a command. `cli` holds their arguments."""
