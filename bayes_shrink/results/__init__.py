"""What is done with a fit: prediction, summaries, selection and plots."""
