"""Reports from the results of stripmlem-bench. Only the charts need Matplotlib."""
