"""Random shops, factories and the paper's MKF shops."""
