"""The access reports of STK, GMAT and MATLAB. Internal."""
