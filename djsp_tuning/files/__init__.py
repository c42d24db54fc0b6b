"""Reading files as people save them, and writing files that cannot be left half done."""
