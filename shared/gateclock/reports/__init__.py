"""What people read: summaries, plots, pages, statements and exports."""
