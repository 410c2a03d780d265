"""The ``build`` command: it plans the runs, fetches their inputs, calls the steps and writes the fields."""
