"""The ACL operations of the HDF REST API."""
