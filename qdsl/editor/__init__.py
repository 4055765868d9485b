"""The language server and the Pygments lexer."""
