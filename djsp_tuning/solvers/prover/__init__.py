"""An exact search for small shops, which learns a clause from each dead end.

It asks whether any schedule meets a *goal* for the makespan. What it learns holds for every lower
goal too. Learning only about the order of operations follows Siala, Artigues and Hebrard, "Two
clause learning approaches for disjunctive scheduling" (2015).
"""
