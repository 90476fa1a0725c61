"""Would a model have warned of the seizures? From any model's held-out predictions."""
