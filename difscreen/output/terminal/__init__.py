"""The summary and tables that the command line prints."""
