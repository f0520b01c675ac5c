"""Step 3, from pins to figures: a survey, the scan lines, each chip's fit, then the model."""
