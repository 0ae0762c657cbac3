"""What priors are made of, and how builders look them up, copy them and store them."""
