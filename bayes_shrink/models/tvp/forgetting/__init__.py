"""Dynamic model averaging and selection, by filters with forgetting factors."""
