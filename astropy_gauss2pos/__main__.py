"""``python -m astropy_gauss2pos`` runs the ``gauss2pos`` command."""

import sys

from .cli import main

if __name__ == "__main__":
    sys.exit(main())
