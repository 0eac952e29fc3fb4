"""The geometry of the graph and of the programs, which matplotlib and the page only paint."""
