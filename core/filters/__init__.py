"""The decompositions that a user steers: Fourier, Gabor, SVD, EMD and wavelets."""
