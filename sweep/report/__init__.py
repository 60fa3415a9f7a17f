"""All that is shown to people: the page, figures, tables, the terminal, a model's sheet."""
