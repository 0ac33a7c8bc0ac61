"""From files and data frames to a validated `Responses` value. Only this package reads input."""
