"""The command line: read options, call the library, render. Private, but for its behaviour."""
