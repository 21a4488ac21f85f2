"""The per-joint work of the Xsens, Rokoko and VMC protocols."""
