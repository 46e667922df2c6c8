"""Following a stationary state as a number of its model changes, and the events on the way."""
