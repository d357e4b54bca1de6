"""Read the model folders of older formats as today's. The folders themselves are never changed."""
