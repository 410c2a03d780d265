"""The edits of the settings: placed on the grid, applied to inputs and fields, and reported."""
