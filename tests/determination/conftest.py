import numpy as np
import pytest

from astropy_gauss2pos.determination.model import ErrorModel


@pytest.fixture
def random_errors_only(monkeypatch):
    """Leave the systematic errors out, so that the covariance is the inverse normal matrix."""
    monkeypatch.setattr(
        ErrorModel, "systematic_displacements", lambda _, basis: np.empty((0, len(basis)))
    )
