"""Numbers that algebra cannot give, and the stages that compute them for a batch of sets."""
