# Set POSTGRES_PASSWORD and GRANTGRAPH_SECRET_KEY, in the environment or in .env, then: docker compose up
# The first start prints the administrator's token: docker compose logs gateway
services:
  gateway:
    build: .
    environment:
      GRANTGRAPH_DATABASE_URL: postgresql://grantgraph@database/grantgraph
      # Not in the URL, where it would need escaping.
      PGPASSWORD: ${POSTGRES_PASSWORD:?Choose a password for the database}
      GRANTGRAPH_SECRET_KEY: ${GRANTGRAPH_SECRET_KEY:?Choose a key of at least 16 characters}
    ports:
      - "127.0.0.1:8000:8000"
    volumes:
      - gateway:/data
    depends_on:
      database:
        condition: service_healthy
    # Longer than the gateway takes to drain its requests.
    stop_grace_period: 35s
    restart: unless-stopped

  database:
    image: postgres:16
    environment:
      POSTGRES_USER: grantgraph
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?Choose a password for the database}
    volumes:
      - database:/var/lib/postgresql/data
    healthcheck:
      # Over TCP: while it sets a new database up, the server answers on its socket only.
      test: ["CMD", "pg_isready", "--host=127.0.0.1", "--username=grantgraph"]
      interval: 2s
      retries: 30
    restart: unless-stopped

volumes:
  gateway:
  database:
