"""The SQL for resources, their types and their past."""
