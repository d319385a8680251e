"""What is scored of the held-out output, the scores, and their level of chance."""
