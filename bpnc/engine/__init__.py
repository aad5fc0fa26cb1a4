"""From a model and a question to plans. Private."""
