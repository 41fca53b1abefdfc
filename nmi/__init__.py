"""From surface EMG to intended joint torque."""
