"""What is estimated from the stored variables. `catalogue.py` lists the estimators."""
