"""Go on from a trained model with more speech: its Gaussians are adapted, and its networks fine-tuned."""
