"""What the user says of the columns. `statements` holds it."""
