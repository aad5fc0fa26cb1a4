"""Running a plan: schedules, budgets, slicing and clusters. Private."""
