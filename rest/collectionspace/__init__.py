"""CollectionSpace's permission records, in XML."""
