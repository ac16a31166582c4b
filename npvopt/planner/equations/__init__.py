"""What a plan costs, and its level in each limit, without simulation."""
