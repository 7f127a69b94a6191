"""From the names of data and models, through runs, to results."""
