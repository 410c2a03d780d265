"""The parts of make_starter_data.py, one for each kind of starter data."""
