"""`python -m formation` is the `formation` command."""

from formation.cli import main

if __name__ == "__main__":
    main()
