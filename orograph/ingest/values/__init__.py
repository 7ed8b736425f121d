"""What a file's numbers mean, decided alike for every format.

`options` has what the user says, and `units`, `geokeys`, `lengths` and `names` what the file does.
From those, `bands` finds the heights, `heights` their unit, and `voids` those that are none.
"""
