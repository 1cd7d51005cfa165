"""From a file or a DataFrame to cells of text, and from cells to numbers and dates."""
