"""From the fixes of buoys and the vectors of SAR to screened displacements, one for each cell and span."""
