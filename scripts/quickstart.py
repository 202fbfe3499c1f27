"""Install fitro in its own environment and run the demo. Further arguments go to the demo."""

import sys

from _environment import prepare, run

if __name__ == "__main__":
    run(prepare(), "-m", "fitro", "demo", *sys.argv[1:])
