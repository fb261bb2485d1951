"""The steps of `body.recognise`, one to a file."""
