"""What scikit-learn's conventions need."""
