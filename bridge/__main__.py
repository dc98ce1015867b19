"""`python -m bridge` runs the command line."""

from bridge.cli.main import run

if __name__ == "__main__":
    run()
