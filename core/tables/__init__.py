"""What a table's names and cells mean."""
