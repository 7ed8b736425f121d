"""One .cypher file for each question. A module of the same name, if any, runs it."""
