"""One file for each payment; `catalog` finds them."""
