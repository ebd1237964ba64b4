"""How work is done: compiling, threads, Dask, memory, random streams and packages."""
