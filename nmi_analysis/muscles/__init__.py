"""What a fitted muscle model says of single muscles, given measured torques."""
