"""What the user says of the columns: keys, recodes, scales and the sheet of items."""
