"""What keeps the pickles of earlier releases loading."""

from .old_pickles import register_old_names
