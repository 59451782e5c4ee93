"""What objectives work with: the problem, batches of layouts, and the ways to find their map errors."""
