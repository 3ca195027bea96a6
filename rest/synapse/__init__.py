"""Synapse's authentication and authorization API, in its 2011 and 2013 editions."""
