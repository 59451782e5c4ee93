"""`python -m placement`."""

from .cli import main

main()
