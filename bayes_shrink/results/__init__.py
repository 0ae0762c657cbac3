"""What is done with a fit: prediction, summaries, comparison and plots."""
