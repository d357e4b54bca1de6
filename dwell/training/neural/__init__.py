"""Train the convolutional networks. Nothing else imports JAX."""
