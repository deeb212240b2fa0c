"""Lists of jobs run for a date, their limits, and the differences between stores."""
