"""Reading the files of a study onto one set of sites."""
