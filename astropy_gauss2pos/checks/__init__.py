"""A call's options, what can be wrong with it or with a row, and the words for it. No astropy."""

from .arguments import (
    Shape,
    common_shape,
    holds_units,
    numbers,
    refuse_options,
    require_broadcast,
    require_choice,
    require_vectors,
)
from .errors import (
    ConvergenceError,
    Gauss2PosError,
    Gauss2PosWarning,
    MissingExtraError,
    import_extra,
    install_hint,
    warn,
)
from .memory import require_memory
from .paths import (
    BRANCHES,
    DIRECTIONS,
    LONG,
    NEEDS_BRANCH,
    PROGRADE,
    RETROGRADE,
    SHORT,
    Branches,
    Direction,
    Directions,
    encode_path,
)
from .rows import OnError, describe_failures, report
from .status import Status, first_fault
