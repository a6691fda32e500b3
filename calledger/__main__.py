"""`python -m calledger`."""

from calledger.cli import main

if __name__ == "__main__":
    main()
