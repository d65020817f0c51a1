"""Settings, file discovery, module names, the worker pool and the cache."""
