"""A model of each job's options. These import nothing heavy, so help and forms open quickly."""
