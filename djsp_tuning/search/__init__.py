"""The race and its model. It asks for trials and is told their costs."""
