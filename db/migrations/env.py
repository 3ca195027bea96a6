"""Alembic's entry point. The connection, and the transaction around it, come from `db.migrate`."""

from alembic import context

context.configure(connection=context.config.attributes["connection"], transactional_ddl=True)
context.run_migrations()
