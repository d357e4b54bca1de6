"""References and hypotheses in their files, and which parts of the one go with which of the other."""
