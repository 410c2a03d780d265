"""Screen-level values judged against station reports, and by how much they oscillate."""
