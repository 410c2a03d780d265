"""The parts of ``scripts/generate_docs.py``."""
