"""Statistical ranging: samples of the posterior of an arc, whatever its shape.

The method follows Virtanen et al. (2001, Icarus 154, 412) and Farnocchia et al. (2015, Icarus 258,
18). ``conditional.py`` fits an orbit at two given ranges, ``proposal.py`` finds where those ranges
are likely, and ``importance.py`` draws from there and weights the draws. The prior is in
``model/prior.py``.
"""

from .gaussian import displaced, standard_normals
from .importance import Sampler, sample_covariance
from .proposal import Proposal, find_proposal
from .representatives import representatives_of
from .screening import fits_poorly, screened
