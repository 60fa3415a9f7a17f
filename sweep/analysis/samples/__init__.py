"""The rows that a method for plain samples gets, and how far they are independent."""
