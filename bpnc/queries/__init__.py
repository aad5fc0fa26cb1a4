"""One module for each question, all over the one engine. Private."""
