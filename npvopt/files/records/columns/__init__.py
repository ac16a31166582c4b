"""What each column of failure records holds. `roles.assign_roles` is the way in."""
