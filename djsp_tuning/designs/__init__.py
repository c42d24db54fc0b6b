"""Design files, read and checked into something that runs."""
