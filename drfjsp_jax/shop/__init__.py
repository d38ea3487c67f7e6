"""A shop and its schedules as users see them: names, exact times and calendars."""
