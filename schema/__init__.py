"""The Strawberry types, inputs and root fields."""
