"""The programs and services that a gateway meets, as the tests run them."""
