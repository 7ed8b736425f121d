"""The questions and checks, as .cypher files, and the code that lists and runs them.

Read `catalogue` and `runner`. The rest is what Cypher cannot do for a question or a check.
"""
