"""What is known of a project before any body is interpreted: names, classes and annotations."""
