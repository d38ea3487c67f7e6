"""Planning again: what has happened, what is left, and what the planner has fixed.

`following` takes the shop's `state` along the old plan up to now, and `correcting` then applies
today's `reports`. `remainder` makes a shop of what is left. `placing` keeps the places that pins
give, and `rescheduling` joins those, the old plan and a search's schedules.
"""
