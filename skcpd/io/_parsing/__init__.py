"""Tell what each column of a table is, and read times and numbers from its cells."""
