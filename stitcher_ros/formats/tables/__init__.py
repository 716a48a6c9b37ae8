"""Tables of numbers in text, as people, CloudCompare and spreadsheets save them."""
