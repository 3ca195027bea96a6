"""NASA CMR's Access Control API."""
