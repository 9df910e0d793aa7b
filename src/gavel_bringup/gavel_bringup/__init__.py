"""What Gavel's launch files start, as plain data. Only `launching` imports `launch`."""
