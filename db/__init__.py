"""The store: tables, loaders, searches, the write path and the cache."""
