"""Every file that clim923 reads or writes: FA, LFI, SURFEX's files, netCDF and namelists."""
