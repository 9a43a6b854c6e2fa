"""`python -m uavenv` is the same as `uavenv`."""

import sys
from importlib import import_module

if __name__ == "__main__":
    sys.exit(import_module("uavenv.experiments.cli").main())
