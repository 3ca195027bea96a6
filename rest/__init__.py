"""The legacy REST APIs: parsing, formatting and status codes."""
