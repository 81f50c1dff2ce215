"""What the residuals show that the model does not, measured without trusting its noise.

Whitening and weighting make an estimate efficient if the model is right, and can bias it if not.
So the residuals are aligned and judged plainly, in the data's own units.
"""
