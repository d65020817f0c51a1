"""Records what a package does while its tests run. It needs Python 3.12, and does not import effectlint."""
