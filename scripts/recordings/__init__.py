"""Read and write recordings, a block at a time, in µV."""
