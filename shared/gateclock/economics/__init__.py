"""What each unit earned and what its energy cost. Derived from a run's tables, and never stored."""
