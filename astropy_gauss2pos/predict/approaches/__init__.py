"""Close approaches and impacts of orbits that are uncertain.

``encounters.py`` follows the samples of a fit or a cloud and groups their approaches.
``geometry.py`` puts an encounter on the target plane or on the map. ``listing.py`` has the public
function.
"""

from .encounters import Encounter, find_encounters, upper_limit
from .events import Events, find_events, read_body
from .geometry import ENTRY_HEIGHT, entry_points, target_plane
from .listing import CLOSE, approaches, close_approaches, encounters_of, stacked, with_span
