"""The questions and checks, as .cypher files, and the code that lists and runs them."""
