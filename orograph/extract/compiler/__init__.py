"""What stands behind `@kernel`.

Read `compilation`, then its cache keys in `fingerprint`, and then `interpretation`.
"""
