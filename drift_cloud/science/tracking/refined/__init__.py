"""The refined tracker: CMCC's field as a first guess, improved by least squares on the warped images."""
