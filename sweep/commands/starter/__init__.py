"""The study that `sweep new` proposes for a model."""
