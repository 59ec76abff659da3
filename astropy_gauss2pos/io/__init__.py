"""File readers and writers: text in, QTable out. The public readers are exported at the top."""
