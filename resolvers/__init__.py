"""What GraphQL fields do: the request context and the dataloaders."""
