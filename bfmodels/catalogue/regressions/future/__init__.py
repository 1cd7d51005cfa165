"""What is to come: the failures among the survivors, the mean life, and the hazard."""
