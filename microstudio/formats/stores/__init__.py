"""OME-Zarr: chunked pictures and volumes with coarser levels, which need not fit in memory."""
