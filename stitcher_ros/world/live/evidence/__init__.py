"""The measurement model: what the returns and the blanks of a range image are evidence of."""
