"""From a plan to the distribution of its NPV."""
