"""Results as terminal text, JSON, CSV, Graphviz, LaTeX and JUnit XML. Private."""
