"""The same as `uavenv evaluate`."""

import sys

from uavenv.experiments.cli import main

if __name__ == "__main__":
    sys.exit(main(["evaluate", *sys.argv[1:]]))
