"""From the sky to an orbit and back. The public functions are exported at the top."""
