"""The errors of Morris's effects and of eFAST's indices."""
