"""The same as `uavenv train`."""

import sys

from uavenv.experiments.cli import main

if __name__ == "__main__":
    sys.exit(main(["train", *sys.argv[1:]]))
