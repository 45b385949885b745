"""A book in, a result out, with Pyomo and HiGHS."""
