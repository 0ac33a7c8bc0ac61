"""What the user says of the columns. `statements` gathers it."""
