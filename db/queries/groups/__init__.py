"""The SQL for groups, their members, their nesting and their past."""
