"""The catalogue of inputs, their precedence, and the three providers of their cell values."""
