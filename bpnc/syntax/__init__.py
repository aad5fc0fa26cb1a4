"""The .bn language: text to a syntax tree, the tree to a document, and a document back to text. Private."""
