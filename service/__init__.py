"""Use cases: authorize the caller, validate, change and record, whichever door was used."""
